"""The `[risk]` settings."""

from typing import Annotated, Literal

from pydantic import Field

from hfvol_dagster.schema import Options


class RiskOptions(Options):
    methods: tuple[Literal["normal", "student_t"], ...] = ("normal", "student_t")
    """The distributions of the standardized return."""
    levels: tuple[Annotated[float, Field(gt=0, lt=0.5)], ...] = Field((0.01, 0.025, 0.05), min_length=1)
    """Tail probabilities: 0.01 is the loss exceeded on 1% of days."""
    window: int = Field(1000, ge=20)
    """The most past residuals that a scale or shape is fitted on."""
    min_residuals: int = Field(60, ge=10)
    """Past residuals before the first `normal` or `student_t` forecast."""
