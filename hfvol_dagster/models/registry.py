"""The models that settings can name."""

from hfvol_dagster.models.base import Model
from hfvol_dagster.models.garch import Garch
from hfvol_dagster.models.har import Har
from hfvol_dagster.models.smoothing import EsAr

MODELS: dict[str, type[Model]] = {"har": Har, "es_ar": EsAr, "garch": Garch}
STANDARD_SET = tuple(MODELS)
