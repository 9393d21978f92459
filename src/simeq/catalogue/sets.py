"""The table of confidence sets. A new one is a function under `inference` and a row here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from simeq.catalogue.code import Code
from simeq.catalogue.tests import Shape


def _one_regressor(block: Shape) -> bool:
    return block.n_regressors == 1


def _any_regressors(block: Shape) -> bool:
    return True


def _one_instrument(block: Shape) -> bool:
    return block.n_regressors == block.n_excluded == 1


@dataclass(frozen=True)
class SetMethod:
    """After the arguments below, `invert` takes the level, and `p_values` the coefficient's values.

    | `takes` | its arguments |
    | --- | --- |
    | block | the `Block`; it assumes a constant variance |
    | null | the block's `NullMoments`, its `Coefficients` and the regressor's position in Y |
    | draws | the equation's `Wild` bootstrap and that position; `p_values` also takes the level |
    """

    label: str
    invert: Code | None = None  # none for the projection of an exact region
    p_values: Code | None = None  # none if it has no curve
    takes: Literal["block", "null", "draws"] = "block"
    applies: Callable[[Shape], bool] = _one_regressor  # where it does not, the set is not mentioned
    is_only_robust: bool = False  # under a constant variance another row is the same set
    preference: int = 0  # where instruments are weak, the report relies on the highest that suits the covariance
    needs_spare_instruments: bool = False  # to be preferred: without one it has no more power than a plainer set
    leads_if_strong: bool = False  # the report quotes it in place of the usual interval
    rescaled_by: str = ""  # what equals 1, if the set is for β in βx′ + γu′ = ζ
    is_always_rescaled: bool = False  # and not only under a matrix as `normalization`

    @property
    def is_robust(self) -> bool:
        """Whether it uses the model's covariance."""
        return self.takes != "block"


def _inverting(label: str, module: str, **facts: Any) -> SetMethod:
    return SetMethod(label, f"inference.{module}:confidence_set", f"inference.{module}:p_values", **facts)


def _robust(label: str, name: str, **facts: Any) -> SetMethod:
    home = f"inference.weak_instruments.robust_k_clr:{name}"
    return SetMethod(label, f"{home}_set", f"{home}_p_values", "null", _any_regressors, is_only_robust=True, **facts)


def _drawn(label: str, module: str, **facts: Any) -> SetMethod:
    return _inverting(label, f"bootstrap.{module}", takes="draws", applies=_any_regressors, **facts)


SETS = {
    "anderson_rubin": _inverting(
        "Anderson–Rubin", "weak_instruments.anderson_rubin", takes="null", applies=_any_regressors, preference=1
    ),
    "kleibergen_k": _inverting("Kleibergen K", "weak_instruments.kleibergen"),
    "clr": _inverting("Conditional LR", "weak_instruments.clr", preference=2),
    "kleibergen_k_robust": _robust("Robust Kleibergen K", "k"),
    "clr_robust": _robust("Robust conditional LR", "clr", preference=2, needs_spare_instruments=True),
    "tf": SetMethod("tF", "inference.weak_instruments.tf:confidence_set", takes="null", applies=_one_instrument),
    "wild_anderson_rubin": _drawn("Wild bootstrap Anderson–Rubin", "wild_anderson_rubin", preference=3),
    "wild_t": _drawn("Wild bootstrap t", "wild_t", leads_if_strong=True),
    "region_a": SetMethod("Exact region (a)", rescaled_by="βΦβ′"),
    "region_b": SetMethod("Exact region (b)", rescaled_by="βΦβ′"),
    "region_c": SetMethod("Exact region (c)", rescaled_by="σ²", is_always_rescaled=True),
    "region_d": SetMethod("Exact region (d)", rescaled_by="σ²", is_always_rescaled=True),
}
