"""At the sizes of real studies, the usual inference rejects a true null at most 8% of the time, or the report warns."""

from collections import Counter
from collections.abc import Iterator
from itertools import product
from math import sqrt
from zlib import crc32

import numpy as np

from simeq.catalogue.questions import Question
from simeq.report.content import leading
from simeq.report.content.sections import notes_of
from simeq.report.content.sentences import remarks
from simeq.shared.results import ModelResult
from simulations.claim import Claim
from simulations.real_designs import SLOPE, Design

MOST_REJECTIONS = 0.08
_CORRELATION = 0.8
_FIRST_DRAWS, _MORE_DRAWS, _MOST_DRAWS = 100, 100, 2000
_SAMPLES = (
    *(("clusters", size, "cluster") for size in (10, 20, 50)),
    *(("periods", 2, "classical"), ("periods", 3, "robust"), ("periods", 5, "cluster")),
    *(("quarters", size, "hac") for size in (40, 100)),
)
DESIGNS = (
    *(Design(kind, size, *each, cov) for kind, size, cov in _SAMPLES for each in product((1, 5, 20), (3, 150))),
    # Near where a warning ends.
    Design("clusters", 50, 5, 35, "cluster"),
    Design("periods", 2, 5, 35, "classical"),
    Design("periods", 2, 5, 35, "robust"),
    Design("quarters", 100, 5, 35, "classical"),
    Design("quarters", 100, 20, 150, "classical"),
    Design("quarters", 40, 1, 150, "robust"),
    Design("quarters", 100, 1, 150, "robust"),
    Design("quarters", 200, 1, 150, "hac"),
    Design("quarters", 500, 1, 150, "hac"),
)
# The words by which a warning names what rejects too often. No warning excuses the set.
_WARNED_BY = {"t": "usual intervals", "overid": "overidentification", "exog": "exogeneity"}


def claims() -> Iterator[Claim]:
    return map(claim, DESIGNS)


def claim(design: Design, most_draws: int = _MOST_DRAWS) -> Claim:
    """The quantity gives the percentages of draws that reject, and that do so with no warning."""
    rates = _rates(design, ("t", "set", "overid"), _CORRELATION, most_draws)
    rates |= _rates(design, ("exog",), 0.0, most_draws)
    text = "; ".join(f"{name} {100 * every:.0f} → {100 * silent:.0f}" for name, (every, silent) in rates.items())
    return Claim(design.title, text, max(silent for _, silent in rates.values()), high=MOST_REJECTIONS)


def _rates(
    design: Design, names: tuple[str, ...], correlation: float, most_draws: int
) -> dict[str, tuple[float, float]]:
    """Draws go on until each rate without a warning is two standard errors below the limit."""
    random = np.random.default_rng([crc32(design.title.encode()), len(names)])
    given, rejected, silent = Counter[str](), Counter[str](), Counter[str]()
    for draws in range(1, most_draws + 1):
        result = design.result(design.table(random, correlation))
        warnings = " ".join(each.text for each in (*remarks(result), *notes_of(result)) if each.is_warning)
        for name, rejects in _rejections(result).items():
            if name in names:
                given[name] += 1
                rejected[name] += rejects
                silent[name] += rejects and not (name in _WARNED_BY and _WARNED_BY[name] in warnings)
        clear = MOST_REJECTIONS - 2 * sqrt(MOST_REJECTIONS * (1 - MOST_REJECTIONS) / draws)
        if draws >= _FIRST_DRAWS and not draws % _MORE_DRAWS and all(silent[n] <= clear * given[n] for n in given):
            break
    return {name: (rejected[name] / count, silent[name] / count) for name, count in given.items()}


def _rejections(result: ModelResult) -> dict[str, bool]:
    """Of all that the report gives; it may withhold a test or the set."""
    *_, low, high = leading.comparable_coefficients(result, ["p"])[0].inference
    found = {} if low is None or high is None else {"t": not low <= SLOPE <= high}
    sets = {each.method: each for each in result.findings.sets}  # `robust_sets` has the others
    if chosen := sets.get("clr") or sets.get("anderson_rubin"):
        found["set"] = not any(low <= SLOPE <= high for low, high in chosen.intervals)
    for name, question in (("overid", Question.OVERIDENTIFICATION), ("exog", Question.EXOGENEITY)):
        if test := leading.statistic(result, "y", question):
            found[name] = leading.is_rejected(result, test)
    return found
