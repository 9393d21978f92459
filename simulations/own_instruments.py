"""3SLS and system GMM where an instrument of one equation is invalid in the other, at the sizes of real studies."""

from collections.abc import Iterator

import numpy as np
from arrays_model import build
from scipy.special import stdtrit

from simeq.estimators.run import estimate_all
from simeq.inference.system import system_findings
from simeq.shared.settings import Covariance, Questions, Settings
from simulations.claim import Claim

_SAMPLES = 2000
_EQUATIONS = {"a": ("ya", "Intercept", "pa"), "b": ("yb", "Intercept", "pb")}
_ESTIMATORS = ("3sls", "system-gmm")
# Rows or clusters, whether they are clusters, and each equation's excluded instruments.
_DESIGNS = (
    (1000, False, 3),
    (100, False, 3),
    (100, False, 10),
    (20, True, 2),
    (20, True, 5),
    (60, True, 3),
    (60, True, 10),
)


def claims() -> Iterator[Claim]:
    """Where the report warns, nothing is required."""
    for units, are_clusters, count in _DESIGNS:
        random = np.random.default_rng([units, count])
        *coverages, size, warned = np.mean(
            [_sample(random, units, are_clusters, count) for _ in range(_SAMPLES)], axis=0
        )
        design = (
            f"{units:,} {'clusters' if are_clusters else 'rows'}, {2 * count - 2} spare moments"
            + ", warned of" * bool(warned)
        )
        is_free = warned or (are_clusters and units < 50)
        for name, coverage in zip(_ESTIMATORS, coverages, strict=True):
            yield Claim(design, f"`{name}`: coverage", coverage, *(() if is_free else (0.9, 0.97)))
        yield Claim(design, "`system_hansen_j`: size at 5%", size, high=0.075)


def _sample(random: np.random.Generator, units: int, are_clusters: bool, count: int) -> list[bool]:
    groups = np.repeat(np.arange(units), 10 if are_clusters else 1)

    def normal(width: int) -> np.ndarray:
        return (random.normal(size=(width, units))[:, groups] + random.normal(size=(width, len(groups)))) / 2**0.5

    za, zb, (first, second, va, vb) = normal(count), normal(count), normal(4)
    ua = first * np.sqrt(0.5 + 0.5 * za[0] ** 2) + 0.5 * zb[0]
    ub = 0.6 * first + 0.8 * second
    pa, pb = (2 * z.sum(axis=0) / count**0.5 + 0.5 * u + v for z, u, v in ((za, ua, va), (zb, ub, vb)))
    own = {name: {f"z{name}{k}": column for k, column in enumerate(z)} for name, z in (("a", za), ("b", zb))}
    model, rows = build(
        {"ya": pa + ua, "yb": pb + ub, "pa": pa, "pb": pb, **own["a"], **own["b"]},
        _EQUATIONS,
        ["pa", "pb"],
        [*own["a"], *own["b"]],
        {"group": groups},
        own_instruments={name: ("Intercept", *columns) for name, columns in own.items()},
    )
    covariance = Covariance("cluster", ("group",)) if are_clusters else Covariance("robust")
    settings = Settings(_ESTIMATORS, covariance, small_sample=True)
    found = rows.run(estimate_all(model, settings)).found
    tests = rows.run(system_findings(model, settings, Questions(figures=False), ())).statistics
    covers = [abs(each.values[1] - 1) < stdtrit(each.df["a"], 0.975) * each.std_errors[1] for each in found]
    return [
        *covers,
        next(each.p_value < 0.05 for each in tests if each.test == "system_hansen_j"),
        bool(found[1].notes),
    ]
