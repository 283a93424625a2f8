"""The models that settings can name."""

import hashlib
import importlib
import inspect
import sys
from pathlib import Path
from types import ModuleType

from hfvol_dagster.errors import suggestion
from hfvol_dagster.models.arfima import Arfima
from hfvol_dagster.models.autoregression import Ar, ArLog
from hfvol_dagster.models.base import Model
from hfvol_dagster.models.benchmarks import RandomWalk, RiskMetrics, Unconditional
from hfvol_dagster.models.blend import Blend
from hfvol_dagster.models.dynamic_combination import EsDcm
from hfvol_dagster.models.garch import Garch, Gjr
from hfvol_dagster.models.har import Har, HarWls, LogHar
from hfvol_dagster.models.har_extended import HarJ, Harq, Shar
from hfvol_dagster.models.heavy import Heavy
from hfvol_dagster.models.projection_pursuit import EsPpr, Ppr
from hfvol_dagster.models.realized_garch import RealizedGarch
from hfvol_dagster.models.smoothing import EsAr

_STANDARD: dict[str, type[Model]] = {
    "blend": Blend,
    "har": Har,
    "log_har": LogHar,
    "ar": Ar,
    "ar_log": ArLog,
    "arfima": Arfima,
    "es_ar": EsAr,
    "es_ppr": EsPpr,
    "es_dcm": EsDcm,
    "ppr": Ppr,
    "garch": Garch,
    "riskmetrics": RiskMetrics,
    "unconditional": Unconditional,
}
STANDARD_SET = tuple(_STANDARD)
MODELS: dict[str, type[Model]] = _STANDARD | {
    "harq": Harq,
    "shar": Shar,
    "har_j": HarJ,
    "har_wls": HarWls,
    "heavy": Heavy,
    "realized_garch": RealizedGarch,
    "gjr": Gjr,
    "random_walk": RandomWalk,
}


def find_model(reference: str, folder: Path | None = None) -> tuple[type[Model], str]:
    """A registered model, or `module:Class` with a digest of the module's code, so that an edit makes it stale."""
    module_name, colon, class_name = reference.partition(":")
    if not colon:
        if reference not in MODELS:
            raise ValueError(f'unknown model "{reference}". {suggestion(reference, MODELS)}')
        return MODELS[reference], ""
    try:
        module = _load(module_name, folder)
    except Exception as error:
        raise ValueError(f'"{module_name}" cannot be imported ({error!r}). Install it, or put it in the home') from None
    kind = getattr(module, class_name, None)
    if not (inspect.isclass(kind) and issubclass(kind, Model)) or inspect.isabstract(kind):
        raise ValueError(f'"{reference}" is not a subclass of hfvol_dagster.models.Model with a fit method')
    return kind, hashlib.sha256(Path(module.__file__ or "").read_bytes()).hexdigest()


def _load(name: str, folder: Path | None) -> ModuleType:
    """From the folder if it is there, without putting the folder on the import path."""
    file = folder / f"{name}.py" if folder else None
    if file is None or not file.is_file():
        return importlib.import_module(name)
    source = file.read_bytes()
    unique = f"hfvol_user_{hashlib.sha256(str(file).encode() + source).hexdigest()[:16]}"
    if unique not in sys.modules:
        module = sys.modules[unique] = ModuleType(unique)
        module.__file__ = str(file)
        try:
            exec(compile(source, file, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[unique]
            raise
    return sys.modules[unique]
