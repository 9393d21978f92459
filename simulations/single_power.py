"""Rejection rates under local alternatives, beside the power that the non-central χ² gives for them."""

from collections.abc import Iterator

import numpy as np

from simeq.shared.settings import Alternative, Questions, Settings
from simulations.claim import Claim, around
from simulations.single_designs import STRONG, Design, analyse, averages, outcomes
from simulations.single_sizes import TEN


def claims() -> Iterator[Claim]:
    yield from powers(2000, 8000)


def powers(draws: int, n_obs: int) -> Iterator[Claim]:
    """The last instrument enters the first equation, whose error is also correlated with that of p1."""
    direct, correlation = 2.5 / np.sqrt(n_obs), 4 / np.sqrt(n_obs)
    design = Design(n_obs, STRONG, correlation, slope=0.5, direct=direct, n_equations=2, tied=False)
    alternative = Alternative({"y1[z5]": direct}, {"y1[p1]": correlation})
    questions = Questions(blocks={"block": ("y1", "y2")}, power={"local": alternative}, figures=False)

    def measure(random: np.random.Generator) -> dict[str, float]:
        findings = analyse(*design.model(design.table(random)), Settings(), questions)[1]
        return outcomes(findings, design.slope) | {f"{p.equation}: {p.test} power": p.power for p in findings.power}

    rates = averages(draws, 20, measure)
    for equation, title in (("y1", "one equation"), ("block", "block of two")):
        for test in TEN:
            name = f"{equation}: {test}"
            yield Claim(f"{title}, T = {n_obs}", test, rates[name], *around(rates[f"{name} power"], draws))
