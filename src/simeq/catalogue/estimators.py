"""The table of estimators. A new one is a module under `estimators` and a row here."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from simeq.catalogue.code import Code


@dataclass(frozen=True)
class Estimator:
    """`equation` functions take (equation, settings), then the argument; the others take (model, settings)."""

    label: str
    group: Literal["equation", "system", "autoregressive"]
    function: Code
    argument: str = ""  # the name of the number in parentheses
    default: float | None = None
    uses_instruments: bool = True
    least_squares_at: float | None = None  # an argument with which it uses no instrument
    without_instruments: str = ""  # the estimator that it amounts to where no regressor is endogenous
    reads_rows: bool = False  # even under a constant variance
    holds_rows: bool = False  # in memory
    suits_many_instruments: bool = False  # however many the controls, and whatever the errors' variances
    passes: int = 1  # under a covariance that reads the rows; any further ones are not split by shard
    is_biased_as_2sls: bool = False  # toward least squares, as the instruments grow in number
    kappa: Code | None = None  # of the k-class: κ, from a leave-out fit's `Sizes` and the argument
    weights_all_moments: bool = False  # so it pays for their covariance, however many they are
    takes_normalization: bool = False
    has_other_scores_in_stata: bool = False
    minimizes_variance_ratio: bool = False  # Rubin's V, from which the system's likelihood ratio comes
    efficiency: int = 0  # among those with autoregressive errors; the highest speaks for R

    @property
    def needs_common_instruments(self) -> bool:
        return self.minimizes_variance_ratio or self.group == "autoregressive"


_SINGLE, _SYSTEM, _DYNAMIC = "estimators.single.", "estimators.system.", "estimators.autoregressive."
_KAPPA = "estimators.single.kappas:"
ESTIMATORS = {
    "ols": Estimator("OLS", "system", _SYSTEM + "stacked:ols", kappa=_KAPPA + "zero", uses_instruments=False),
    "2sls": Estimator(
        "2SLS",
        "system",
        _SYSTEM + "stacked:two_stage",
        kappa=_KAPPA + "one",
        without_instruments="ols",
        is_biased_as_2sls=True,
    ),
    "liml": Estimator(
        "LIML",
        "equation",
        _SINGLE + "kclass:liml",
        kappa=_KAPPA + "of_liml",
        takes_normalization=True,
        has_other_scores_in_stata=True,
    ),
    "fuller": Estimator("Fuller", "equation", _SINGLE + "kclass:fuller", "a", default=1, kappa=_KAPPA + "of_fuller"),
    "kclass": Estimator(
        "k-class", "equation", _SINGLE + "kclass:kclass", "kappa", least_squares_at=0, kappa=_KAPPA + "given"
    ),
    "nagar": Estimator("Nagar", "equation", _SINGLE + "kclass:nagar", kappa=_KAPPA + "of_nagar"),
    "gmm": Estimator("GMM", "equation", _SINGLE + "gmm:two_step", passes=2, is_biased_as_2sls=True),
    "cue": Estimator("CUE", "equation", _SINGLE + "gmm:continuously_updated"),
    "jive": Estimator("JIVE", "equation", _SINGLE + "jackknife:jive", reads_rows=True),
    "ujive": Estimator(
        "UJIVE", "equation", _SINGLE + "ujive:ujive", reads_rows=True, holds_rows=True, suits_many_instruments=True
    ),
    "hful": Estimator("HFUL", "equation", _SINGLE + "jackknife:hful", reads_rows=True),
    "sur": Estimator("SUR", "system", _SYSTEM + "three_stage:sur", uses_instruments=False),
    "isur": Estimator("ISUR", "system", _SYSTEM + "three_stage:iterated_sur", uses_instruments=False),
    "3sls": Estimator(
        "3SLS", "system", _SYSTEM + "three_stage:three_stage", without_instruments="sur", is_biased_as_2sls=True
    ),
    "i3sls": Estimator(
        "I3SLS",
        "system",
        _SYSTEM + "three_stage:iterated_three_stage",
        without_instruments="isur",
        is_biased_as_2sls=True,
    ),
    "system-gmm": Estimator(
        "System GMM",
        "system",
        _SYSTEM + "system_gmm:two_step",
        passes=2,
        weights_all_moments=True,
        is_biased_as_2sls=True,
    ),
    "fiml": Estimator("FIML", "system", _SYSTEM + "fiml:fiml", minimizes_variance_ratio=True),
    "subsystem-liml": Estimator(
        "Subsystem LIML", "system", _SYSTEM + "subsystem:subsystem_liml", minimizes_variance_ratio=True
    ),
    "fida": Estimator("FIDA", "autoregressive", _DYNAMIC + "fida:fida", efficiency=6),
    "cifida": Estimator("CIFIDA", "autoregressive", _DYNAMIC + "fida:cifida", efficiency=7),
    "fida-2step": Estimator("FIDA 2-step", "autoregressive", _DYNAMIC + "fida:two_step", efficiency=5),
    "fida-2step-restricted": Estimator(
        "FIDA 2-step restricted", "autoregressive", _DYNAMIC + "fida:two_step_restricted", efficiency=4
    ),
    "fida-ml": Estimator("FIDA-ML", "autoregressive", _DYNAMIC + "fida_ml:maximum_likelihood", efficiency=8),
    "lida": Estimator("LIDA", "autoregressive", _DYNAMIC + "fida:lida", efficiency=3),
    "lida-2step": Estimator("LIDA 2-step", "autoregressive", _DYNAMIC + "fida:lida_two_step", efficiency=2),
    "fair": Estimator("Fair", "autoregressive", _DYNAMIC + "fida:fair", efficiency=1),
}
DEFAULT = "2sls"  # of `fit`
DEFAULTS_FOR_EQUATION, DEFAULTS_FOR_SYSTEM = (DEFAULT, "liml"), (DEFAULT, "3sls")


def is_estimator(name: str) -> bool:
    return name.partition("(")[0] in ESTIMATORS


def estimator_row(estimator: str) -> Estimator:
    """Of a valid name, such as `fuller(1)`."""
    return ESTIMATORS[estimator.partition("(")[0]]


def arguments_of(estimator: str) -> tuple[float, ...]:
    argument = estimator.partition("(")[2]
    return (float(argument.rstrip(")")),) if argument else ()


def uses_instruments(estimator: str) -> bool:
    row = estimator_row(estimator)
    return row.uses_instruments and row.least_squares_at not in arguments_of(estimator)


def without_endogenous(estimator: str, has_own_instruments: bool) -> str:
    """What it amounts to where no regressor is endogenous. On its own controls alone, no equation helps another."""
    other = estimator_row(estimator).without_instruments
    return estimator if not other or (has_own_instruments and other != "ols") else other


def needs_identification(estimators: Iterable[str]) -> bool:
    """Least squares may be asked of a recursive system, which no excluded instrument identifies."""
    return any(estimator_row(name).uses_instruments and not is_autoregressive(name) for name in estimators)


def is_autoregressive(estimator: str) -> bool:
    return estimator_row(estimator).group == "autoregressive"
