"""Size and power of the robust K and CLR, tF and the wild bootstrap, at the sizes of real studies."""

from collections import defaultdict
from collections.abc import Iterator
from math import inf, sqrt
from zlib import crc32

import numpy as np

from simeq.report.content import leading, quoted
from simeq.shared.results import ModelResult
from simeq.shared.settings import Bootstrap
from simulations.claim import Claim, around
from simulations.real_designs import SLOPE, Design

_SAMPLES, _BOOTSTRAP_DRAWS, _CORRELATION = 300, 199, 0.8
_METHODS = ("anderson_rubin", "kleibergen_k_robust", "clr_robust", "tf", "wild_anderson_rubin", "wild_t")
DESIGNS = (
    Design("clusters", 10, 1, 3, "cluster"),
    Design("clusters", 10, 1, 150, "cluster"),
    Design("clusters", 20, 5, 3, "cluster"),
    Design("clusters", 20, 5, 150, "cluster"),
    Design("clusters", 50, 5, 3, "cluster"),
    Design("periods", 3, 1, 10, "robust"),
    Design("periods", 3, 5, 3, "robust"),
    Design("periods", 5, 20, 3, "cluster"),
    Design("quarters", 40, 5, 3, "hac"),
    Design("quarters", 100, 1, 10, "hac"),
    Design("quarters", 100, 5, 150, "hac"),
)
# tF widens the usual interval, and so shares the fault of a standard error from few clusters or periods.
_UNBOUNDED = ("usual", "tf")


def claims() -> Iterator[Claim]:
    for design in DESIGNS:
        yield from claims_of(design)


def claims_of(design: Design, samples: int = _SAMPLES) -> Iterator[Claim]:
    """Power is against the values three asymptotic standard errors to either side of the truth."""
    random = np.random.default_rng(crc32(design.title.encode()))
    distance = 3 / sqrt((design.strength - 1) * design.n_instruments)
    rejections = defaultdict(list)
    for seed in range(samples):
        table = design.table(random, _CORRELATION)
        asked = Bootstrap(_BOOTSTRAP_DRAWS, seed) if design.kind == "clusters" else None
        result = design.result(table | {"y": table["y"] - SLOPE * table["p"]}, asked)  # so the tests' null is true
        tests = {each.test: leading.is_rejected(result, each) for each in result.findings.statistics}
        for name, pieces in _sets(result).items():
            missed = [not any(low <= value <= high for low, high in pieces) for value in (0, -distance, distance)]
            rejections[name].append([tests.get(name, missed[0]), missed[0], np.mean(missed[1:])])
    for name, found in rejections.items():
        size, misses, power = np.mean(found, axis=0)
        text = f"{name}: the set misses the truth (the test's size {size:.3f}, power {power:.2f})"
        yield Claim(design.title, text, misses, high=inf if name in _UNBOUNDED else around(0.05, len(found))[1])


def _sets(result: ModelResult) -> dict[str, tuple[tuple[float, float], ...]]:
    *_, low, high = leading.comparable_coefficients(result, ["p"])[0].inference
    usual = ((-inf if low is None else low, inf if high is None else high),)
    chosen = quoted.choice(result, result.equations[0], "p").found
    found = {each.method: each.intervals for each in result.findings.sets if each.method in _METHODS}
    return {"usual": usual, **found, "quoted": chosen.intervals if chosen else usual}
