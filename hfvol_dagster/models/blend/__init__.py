"""The recommended forecast."""

from hfvol_dagster.models.blend.model import Blend

__all__ = ["Blend"]
