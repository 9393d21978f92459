"""The keys of a model."""

# ruff: noqa: RUF012  (pydantic copies the defaults)

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from simeq.catalogue import covariances
from simeq.study.keys.section import Level, Section, Texts


class AlternativeKeys(Section):
    direct: dict[str, float] = {}
    correlation: dict[str, Annotated[float, Field(gt=-1, lt=1)]] = {}


class ModelKeys(Section):
    dataset: str | None = None
    equation: str | None = None
    equations: dict[str, str] = {}
    endogenous: Texts = []
    exogenous: Texts = []
    instruments: Texts = []
    instrument_sets: Literal["shared"] | None = None
    identities: Texts = []
    estimators: Texts | None = None
    covariance: str = covariances.DEFAULT
    small_sample: bool = False
    level: Level | None = None
    where: str | None = None
    weights: str | None = None
    frequency_weights: str | None = None
    absorb: Texts = []
    restrictions: Texts = []
    hypotheses: Texts = []
    normalization: Literal["first", "variance"] | list[list[float]] = "first"
    exogeneity: Texts | None = None
    blocks: dict[str, Texts] = {}
    autoregression: Literal["full", "diagonal"] = "full"
    lagged_endogenous: Texts = []
    power: dict[str, AlternativeKeys] = {}
    grid: dict[str, list[Any] | dict[str, Any]] = {}
    common_sample: bool = True

    @model_validator(mode="before")
    @classmethod
    def _common_sample_in_grid(cls, given: Any) -> Any:
        """It is said of a grid, so it may stand among the grid's keys as well as beside them."""
        grid = given.get("grid") if isinstance(given, dict) else None
        if not isinstance(grid, dict) or not isinstance(grid.get("common_sample"), str | bool):
            return given
        rest = {key: value for key, value in grid.items() if key != "common_sample"}
        return {"common_sample": grid["common_sample"]} | given | {"grid": rest}
