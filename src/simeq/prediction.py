"""Fitted values and residuals, by row of a DataFrame."""

from dataclasses import replace

import numpy as np
import pandas as pd

from simeq.arrays import Array, Indices
from simeq.data.frame import FrameSource
from simeq.data.layout import Layout
from simeq.data.levels import Levels
from simeq.data.scan import Block, Scan
from simeq.data.table import Table
from simeq.estimators import binding
from simeq.moments import effects
from simeq.moments.kernel import block_rows
from simeq.moments.reduction import Moments
from simeq.study.schema import TableKeys
from simeq.study.spec import Roles
from simeq.study.tree import Node

Coefficients = dict[
    str, tuple[str, dict[str, float]]
]  # by equation: its left-hand side, and a value for each regressor


def table_of(frame: pd.DataFrame, keys: TableKeys) -> Table:
    spellings = keys.model_dump(include={"decimal", "thousands", "date_order"})
    return Table([FrameSource(frame, keys.na, keys.text, **spellings)])


class Predictor:
    """A fitted value is Xδ, plus the absorbed effects of y − Xδ."""

    def __init__(self, roles: Roles, moments: Moments, coefficients: Coefficients) -> None:
        self._moments = moments
        columns = binding.code(roles, binding.sample_levels(moments), bool(moments.absorbed)).columns
        self._regressors = {columns[name].term.key for _, values in coefficients.values() for name in values}
        self._left = binding.selection(moments, [columns[dependent] for dependent, _ in coefficients.values()]).T
        self._right = np.array(
            [
                binding.selection(moments, [columns[name] for name in values]) @ list(values.values())
                for _, values in coefficients.values()
            ]
        )
        means = moments.absorbed.solution.means if moments.absorbed else ()
        self._effects = [(self._left - self._right) @ table for table in means]

    def in_sample(self, table: Table) -> tuple[Indices, Array, Array]:
        """The sample's rows, with their fitted values and residuals (rows × equations)."""

        def work(block: Block) -> tuple[Indices, Array, Array]:
            fitted = self._fitted(block, self._right)
            return block.rows, fitted.T, (self._left @ block.values - fitted).T

        layout = self._moments.layout
        blocks = Scan(table, self._moments.spec).map(work, layout, self._labels(), block_rows(layout.width))
        rows, fitted, residuals = map(np.concatenate, zip(*blocks, strict=True))
        return rows, fitted, residuals

    def out_of_sample(self, table: Table) -> Array:
        """For every row; NaN where a regressor is missing, or a level was not in the sample."""
        moments = self._moments
        terms = tuple(term for term in moments.layout.terms if term.key in self._regressors)
        spec = replace(moments.spec, terms=tuple(t for t in terms if t.factors), where=None, weights=None, required=())
        layout = Layout(terms, {key: levels for key, levels in moments.layout.levels.items() if key in spec.factors})
        right = self._right[:, [column for term in terms for column in moments.layout.spans[term.key]]]
        seen = moments.absorbed.seen if moments.absorbed else ()

        def work(block: Block) -> tuple[Indices, Array]:
            known = np.ones(len(block.rows), dtype=bool)
            for key, codes in block.levels.items():
                known &= moments.present[key][codes]
            for has_rows, codes in zip(seen, block.labels, strict=True):
                known &= (codes >= 0) & has_rows[codes]
            return block.rows[known], self._fitted(block, right).T[known]

        fitted = np.full((table.n_rows, len(right)), np.nan)
        for rows, values in Scan(table, spec).map(work, layout, self._labels(), block_rows(layout.width)):
            fitted[rows] = values
        return fitted

    def _labels(self) -> list[tuple[Node, Levels]]:
        absorbed = self._moments.absorbed
        return list(zip(self._moments.spec.absorb, absorbed.levels if absorbed else (), strict=True))

    def _fitted(self, block: Block, right: Array) -> Array:
        fitted = right @ block.values
        return fitted + effects.fitted(self._effects, block.labels) if self._effects else fitted
