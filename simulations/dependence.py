"""The jackknife, Driscoll–Kraay, Conley, three-way clusters and UJIVE, at the sizes of real studies.

Each t test rejects a true null at most 8% of the time, or the report warns of it.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import simeq
from simeq.report.content.cautions import all_notes
from simulations.claim import Claim
from simulations.real_sizes import MOST_REJECTIONS

_DRAWS = 400
_Shock = Callable[[], np.ndarray]


def _table(shock: _Shock, **columns: Any) -> pd.DataFrame:
    """The instrument and both errors share one kind of dependence. The true coefficient is 1."""
    z, u, v = shock(), shock(), shock()
    p = 2 * z + 0.6 * u + 0.8 * v
    return pd.DataFrame({"z": z, "p": p, "y": p + u, **columns})


def _clusters(random: np.random.Generator, count: int) -> pd.DataFrame:
    sizes = np.round(np.geomspace(10, 100, count)).astype(int)
    g = np.repeat(np.arange(count), sizes)
    return _table(lambda: random.normal(size=count)[g] + random.normal(size=len(g)), g=g)


def _panel(random: np.random.Generator, periods: int) -> pd.DataFrame:
    t = np.repeat(np.arange(periods), 20)
    return _table(lambda: lfilter([1], [1, -0.3], random.normal(size=periods))[t] + random.normal(size=len(t)), t=t)


def _places(random: np.random.Generator, width: int) -> pd.DataFrame:
    """A shock is common to a square of a third of a degree, whose diagonal is 53 km."""
    lat, lon = random.uniform(0, width, (2, 2000))
    square = (3 * lat).astype(int) * 3 * width + (3 * lon).astype(int)
    return _table(lambda: random.normal(size=9 * width**2)[square] + random.normal(size=2000), lat=lat, lon=lon)


def _three_ways(random: np.random.Generator, count: int) -> pd.DataFrame:
    ways = random.integers(count, size=(3, 3000))
    return _table(
        lambda: sum(random.normal(size=count)[way] for way in ways) / 2 + random.normal(size=3000),
        **dict(zip("abc", ways, strict=True)),
    )


def _judges(random: np.random.Generator, count: int, spread: float) -> pd.DataFrame:
    """Four judges to a court, and 25 cases each."""
    judge, (u, v) = np.arange(25 * count) % count, random.normal(size=(2, 25 * count))
    p = spread * random.normal(size=count)[judge] + 0.6 * u + 0.8 * v
    return pd.DataFrame({"z": pd.Categorical(judge), "court": judge // 4, "p": p, "y": p + u})


_DESIGNS = (
    *((f"{n} unequal clusters", partial(_clusters, count=n), {"covariance": "jackknife(g)"}) for n in (10, 20, 50)),
    *(
        (f"20 units, {n} periods", partial(_panel, periods=n), {"covariance": "driscoll_kraay", "time": "t"})
        for n in (40, 100, 500)
    ),
    *(
        (f"2,000 places in {n}° × {n}°", partial(_places, width=n), {"covariance": "conley(lat, lon, 55)"})
        for n in (2, 4, 7, 16)
    ),
    *((f"three ways of {n}", partial(_three_ways, count=n), {"covariance": "cluster(a, b, c)"}) for n in (20, 100)),
    *(
        (
            f"140 judges in 35 courts, F near {1 + 25 * spread**2:.1f}",
            partial(_judges, count=140, spread=spread),
            {"covariance": "robust", "estimator": "ujive", "absorb": "court"},
        )
        for spread in (0.24, 0.4)
    ),
)


def claims() -> Iterator[Claim]:
    for seed, (title, draw, keys) in enumerate(_DESIGNS):
        random, rejected, silent = np.random.default_rng(seed), 0, 0
        for _ in range(_DRAWS):
            result = simeq.fit(draw(random), "y ~ [p ~ z]", **keys)
            low, high = result.conf_int().loc["p"]
            is_warned = any(note.warning and "usual intervals" in note.text for note in all_notes(result._record))
            rejected += not low <= 1 <= high
            silent += not (low <= 1 <= high or is_warned)
        method = keys.get("estimator", keys["covariance"])
        quantity = f"t rejects {rejected / _DRAWS:.1%}; with no warning"
        yield Claim(f"`{method}`, {title}", quantity, silent / _DRAWS, high=MOST_REJECTIONS)
