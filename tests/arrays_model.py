"""Models straight from arrays, for tests of the numerical code."""

import numpy as np

from simeq.model.equations import Columns, Model, Sample, Structure
from simeq.model.ranks import assemble
from simeq.moments.algebra import lengths
from simeq.moments.kernel import block_rows, factor_block
from simeq.moments.passes.rows import Rows
from simeq.moments.passes.stream import RowBlock


class ArrayStream:
    """Rows that are already in memory (columns × rows), and are consecutive periods."""

    def __init__(self, values, clusters):
        self._values, self._clusters = values, clusters

    def levels(self, name):
        return np.arange(self._clusters[name].max() + 1)

    def map(self, work, clusters=(), clock=""):
        width, n_rows = self._values.shape
        for start in range(0, n_rows, block_rows(width)):
            part = slice(start, start + block_rows(width))
            codes = tuple(self._clusters[name][part] for name in clusters)
            yield work(RowBlock(self._values[:, part], codes, np.arange(n_rows)[part]))


def build(data, equations, endogenous=(), instruments=(), clusters=None, previous=None, **structure):
    """A model and its rows. `equations` maps a name to (left-hand side, *regressors); `Intercept` is supplied.

    `previous` holds the columns at t - 1. Run a task with `rows.run(task)`.
    """
    n_obs = len(next(iter(data.values())))
    now = {"Intercept": np.ones(n_obs), **{name: np.asarray(data[name], dtype=float) for name in data}}
    before = [] if previous is None else [np.ones(n_obs), *(previous[name] for name in data)]
    values = np.array([*now.values(), *before])
    factor = factor_block(values.copy())
    scales, count = lengths(factor), len(now)
    columns = Columns(tuple(now), factor[:, :count], scales[:count], None, np.eye(len(scales))[:, :count])
    endogenous = tuple(dict.fromkeys([*(terms[0] for terms in equations.values()), *endogenous]))
    in_identities = [name for identity in structure.get("identities", ()) for name in identity.weights]
    mentioned = [*(name for terms in equations.values() for name in terms), *in_identities, *instruments]
    roles = Structure(
        {name: tuple(terms) for name, terms in equations.items()},
        endogenous,
        tuple(name for name in dict.fromkeys(mentioned) if name not in endogenous),
        **{"is_system": len(equations) > 1, "terms": {name: (name,) for name in now}, **structure},
    )
    model = assemble(roles, columns, Sample(n_obs, 0, factor[:, 0]))
    if previous is not None:
        earlier = Columns(tuple(now), factor[:, count:], scales[count:])
        model = Model(model.structure, columns, model.instrument_names, model.sample, model.notes, earlier)
    return model, Rows(factor, n_obs, ArrayStream(values, clusters or {}))
