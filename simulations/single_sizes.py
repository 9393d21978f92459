"""How often each test rejects a true null at 5%, and how often each 95% set misses the truth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from simeq.shared.settings import Covariance, Linear, Questions, Settings
from simulations.claim import Claim, around
from simulations.single_designs import STRONG, STRONG_FOR_ONE, Design, analyse, averages, outcomes

TEN = (
    *("overid_lr", "overid_lm", "overid_wald", "overid_wald_liml"),
    *("joint_lr", "joint_lm", "joint_wald", "exog_lr", "exog_lm", "exog_wald"),
)
_NAMED = ("overid_ar_f", "sargan", "basmann_f", "revankar_hartley", "wu_hausman", "durbin", "revankar")
_WEAK_ROBUST = ("anderson_rubin", "kleibergen_k", "clr")
_ROBUST = ("hansen_j", "exog_robust", "anderson_rubin", "anderson_rubin set p1", "wald 2sls", "wald gmm", "wald cue")
_RANK_ONE = ((0.5, 0.25), (0.3, 0.15), (0.2, 0.1), (0.0, 0.0))
_HETEROSKEDASTIC = Covariance("robust")


@dataclass(frozen=True)
class Case:
    title: str
    design: Design
    exact: Sequence[str]  # of equation y1, unless written `block: test`
    conservative: Sequence[str] = ()
    covariance: Covariance = Covariance()  # noqa: RUF009
    estimators: tuple[str, ...] = ()
    exogeneity: tuple[str, ...] | None = None


CASES = (
    Case(
        "2 regressors, skewed errors, T = 2000",
        Design(2000, STRONG, errors="skewed", n_equations=2),
        [*TEN, *_NAMED, *_WEAK_ROBUST, "wald liml", *(f"block: {test}" for test in TEN)],
        ["overid_conservative_f"],
        estimators=("liml",),
    ),
    Case(
        "p1 endogenous, p2 tested, T = 2000",
        Design(2000, STRONG, correlation=0.5, tied=False),
        [*TEN[4:], "wu_hausman", "durbin", "revankar", "anderson_rubin set p1"],
        exogeneity=("p2",),
    ),
    Case(
        "4 useless instruments, T = 500",
        Design(500, ((0.0,),) * 4, correlation=0.9),
        [*_WEAK_ROBUST, *(f"{test} set p1" for test in _WEAK_ROBUST), "first_stage_f p1"],
    ),
    Case(
        "2 regressors, weak instruments, T = 500",
        Design(500, tuple((a / 8, b / 8) for a, b in STRONG), correlation=0.9),
        ["anderson_rubin", "kleibergen_k"],
        ["clr", "anderson_rubin set p1", "anderson_rubin set p2"],
    ),
    Case(
        "first stage of rank 1, T = 2000",
        Design(2000, _RANK_ONE, correlation=0.5),
        ["koopmans_hood", "anderson_lm", "sanderson_windmeijer_f p2"],
    ),
    Case(
        "first stage of rank 1, heteroskedastic, T = 3000",
        Design(3000, _RANK_ONE, correlation=0.5, errors="heteroskedastic"),
        ["kleibergen_paap_lm", "sanderson_windmeijer_f p2", "anderson_rubin", "anderson_rubin set p2"],
        covariance=_HETEROSKEDASTIC,
    ),
    Case(
        "useless instruments, 600 clusters of 5",
        Design(3000, ((0.0,),) * 3, correlation=0.9, errors="clustered"),
        ["first_stage_f p1", "kleibergen_paap_lm", "anderson_rubin", "anderson_rubin set p1"],
        covariance=Covariance("cluster", ("group",)),
    ),
    *(
        Case(title, Design(3000, STRONG_FOR_ONE, errors=errors), _ROBUST, (), covariance, ("2sls", "gmm", "cue"))
        for title, errors, covariance in (
            ("heteroskedastic, T = 3000", "heteroskedastic", _HETEROSKEDASTIC),
            ("600 clusters of 5", "clustered", Covariance("cluster", ("group",))),
            ("MA(1), hac(12), T = 3000", "serial", Covariance("hac", lags=12)),
        )
    ),
)


def claims() -> Iterator[Claim]:
    for seed, case in enumerate(CASES):
        yield from sizes(case, 2000, seed)


def sizes(case: Case, draws: int, seed: int) -> Iterator[Claim]:
    design, settings = case.design, Settings(case.estimators, case.covariance)
    questions = Questions(
        hypotheses=(Linear("p1 = 0", (("y1", "p1", 1.0),), 0.0),),
        exogeneity=case.exogeneity,
        blocks={"block": ("y1", "y2")} if design.n_equations == 2 else {},
        figures=False,
    )

    def measure(random: np.random.Generator) -> dict[str, float]:
        return outcomes(analyse(*design.model(design.table(random)), settings, questions)[1], design.slope)

    rates, (low, high) = averages(draws, seed, measure), around(0.05, draws)
    for name in [*case.exact, *case.conservative]:
        rate = rates[name if ":" in name else f"y1: {name}"]
        yield Claim(case.title, name, rate, low if name in case.exact else -inf, high)
