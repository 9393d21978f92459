"""The keys of a model."""

# ruff: noqa: RUF012  (pydantic copies the defaults)

from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from simeq.catalogue import covariances
from simeq.study.keys.forecast import ForecastKeys
from simeq.study.keys.section import Level, Section, Texts

_MOST_DRAWS = 1_000_000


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
    instrument_sets: Literal["shared", "own"] | None = None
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
    combinations: dict[str, str] = {}
    forecasts: dict[str, ForecastKeys] = {}
    bootstrap: Annotated[int, Field(ge=0, le=_MOST_DRAWS)] | Literal["auto"] = "auto"
    seed: Annotated[int, Field(ge=0)] | None = None
    grid: dict[str, list[Any] | dict[str, Any]] = {}
    common_sample: bool = True

    @field_validator("bootstrap", mode="wrap")
    @classmethod
    def _draws_or_auto(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        if given is not True:  # which would pass for one draw
            with suppress(ValidationError):
                return validate(given)
        raise ValueError(f'give auto, 0 for none, or a number of draws up to {_MOST_DRAWS:,}, not "{given}".')

    @model_validator(mode="before")
    @classmethod
    def _common_sample_in_grid(cls, given: Any) -> Any:
        """It is said of a grid, so it may stand among the grid's keys as well as beside them."""
        grid = given.get("grid") if isinstance(given, dict) else None
        if not isinstance(grid, dict) or not isinstance(grid.get("common_sample"), str | bool):
            return given
        rest = {key: value for key, value in grid.items() if key != "common_sample"}
        return {"common_sample": grid["common_sample"]} | given | {"grid": rest}
