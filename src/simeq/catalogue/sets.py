"""The table of confidence sets. A new one is a module under `inference/weak_instruments` and a row here."""

from dataclasses import dataclass

from simeq.catalogue.code import Code


@dataclass(frozen=True)
class SetMethod:
    """`invert` takes the `Block` and the level, and `p_values` the block and the coefficient's values.

    In a robust method, the block's `NullMoments`, its `Coefficients` and the regressor's position in Y take the
    block's place.
    """

    label: str
    invert: Code | None = None  # none for the projection of an exact region
    p_values: Code | None = None
    is_robust: bool = False  # it uses the model's covariance
    allows_several_regressors: bool = False
    preference: int = 0  # where instruments are weak, the report relies on the highest that suits the covariance
    rescaled_by: str = ""  # what equals 1, if the set is for β in βx′ + γu′ = ζ
    is_always_rescaled: bool = False  # and not only under a matrix as `normalization`


def _inverting(label: str, module: str, **facts: bool | int) -> SetMethod:
    home = f"inference.weak_instruments.{module}"
    return SetMethod(label, f"{home}:confidence_set", f"{home}:p_values", **facts)  # type: ignore[arg-type]


SETS = {
    "anderson_rubin": _inverting(
        "Anderson–Rubin", "anderson_rubin", is_robust=True, allows_several_regressors=True, preference=1
    ),
    "kleibergen_k": _inverting("Kleibergen K", "kleibergen"),
    "clr": _inverting("Conditional LR", "clr", preference=2),
    "region_a": SetMethod("Exact region (a)", rescaled_by="βΦβ′"),
    "region_b": SetMethod("Exact region (b)", rescaled_by="βΦβ′"),
    "region_c": SetMethod("Exact region (c)", rescaled_by="σ²", is_always_rescaled=True),
    "region_d": SetMethod("Exact region (d)", rescaled_by="σ²", is_always_rescaled=True),
}
