"""The table of estimators. A new one is a module under `estimators` and a row here."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Entry:
    """`equation` functions take (equation, settings), then the argument; the others take (model, settings)."""

    group: Literal["equation", "system", "autoregressive"]
    module: str
    function: str
    argument: str = ""  # the name of the number in parentheses
    default: float | None = None
    uses_instruments: bool = True


ESTIMATORS = {
    "ols": Entry("system", "system.stacked", "ols", uses_instruments=False),
    "2sls": Entry("system", "system.stacked", "two_stage"),
    "liml": Entry("equation", "single.kclass", "liml"),
    "fuller": Entry("equation", "single.kclass", "fuller", "a", default=1),
    "kclass": Entry("equation", "single.kclass", "kclass", "kappa"),
    "nagar": Entry("equation", "single.kclass", "nagar"),
    "gmm": Entry("equation", "single.gmm", "two_step"),
    "cue": Entry("equation", "single.gmm", "continuously_updated"),
    "jive": Entry("equation", "single.jackknife", "jive"),
    "hful": Entry("equation", "single.jackknife", "hful"),
    "sur": Entry("system", "system.three_stage", "sur", uses_instruments=False),
    "isur": Entry("system", "system.three_stage", "iterated_sur", uses_instruments=False),
    "3sls": Entry("system", "system.three_stage", "three_stage"),
    "i3sls": Entry("system", "system.three_stage", "iterated_three_stage"),
    "fiml": Entry("system", "system.fiml", "fiml"),
    "subsystem-liml": Entry("system", "system.subsystem", "subsystem_liml"),
    "fida": Entry("autoregressive", "autoregressive.fida", "fida"),
    "cifida": Entry("autoregressive", "autoregressive.fida", "cifida"),
    "fida-2step": Entry("autoregressive", "autoregressive.fida", "two_step"),
    "fida-2step-restricted": Entry("autoregressive", "autoregressive.fida", "two_step_restricted"),
    "fida-ml": Entry("autoregressive", "autoregressive.fida_ml", "maximum_likelihood"),
    "lida": Entry("autoregressive", "autoregressive.fida", "lida"),
    "lida-2step": Entry("autoregressive", "autoregressive.fida", "lida_two_step"),
    "fair": Entry("autoregressive", "autoregressive.fida", "fair"),
}


def look_up(estimator: str) -> tuple[Entry, tuple[float, ...]]:
    """The entry and the arguments of a valid name, such as `fuller(1)`."""
    name, _, argument = estimator.partition("(")
    return ESTIMATORS[name], (float(argument.rstrip(")")),) if argument else ()


def needs_identification(estimators: Iterable[str]) -> bool:
    """Least squares may be asked of a recursive system, which no excluded instrument identifies."""
    entries = (look_up(name)[0] for name in estimators)
    return any(entry.uses_instruments and entry.group != "autoregressive" for entry in entries)


def is_autoregressive(estimator: str) -> bool:
    return look_up(estimator)[0].group == "autoregressive"
