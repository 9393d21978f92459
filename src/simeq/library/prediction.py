"""Fitted values and residuals, by row of a DataFrame."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from simeq.data.categories.levels import Levels
from simeq.data.scan import Block, Scan
from simeq.data.table import Table
from simeq.data.term_columns import Layout
from simeq.model import binding
from simeq.model.equations import Equation, Model
from simeq.moments.absorbed import effects
from simeq.moments.absorbed.absorbed_rows import cells_of
from simeq.moments.absorbed.identified_effects import IdentifiedEffects
from simeq.moments.algebra import regress
from simeq.moments.kernel import block_rows
from simeq.moments.reduction import Moments
from simeq.shared.arrays import Array, Indices, Mask
from simeq.shared.tree import Node
from simeq.study.spec import Roles

_SLACK = 1e-7  # how far a new row may be, relatively, from a relation among the regressors that held in the sample
_SINGLE_SLACK = 1e-5


class Predictor:
    """A fitted value is Xδ, plus the absorbed effects of y − Xδ. `coefficients` has a δ for each equation."""

    def __init__(
        self, roles: Roles, moments: Moments, model: Model, coefficients: Sequence[Array], table: Table
    ) -> None:
        self._roles, self._moments, self._model, self._table = roles, moments, model, table
        self._coding = binding.code(roles, binding.sample_levels(moments), bool(moments.absorbed))
        self._left = self._selection([equation.dependent.names[0] for equation in model.equations]).T
        pairs = zip(model.equations, coefficients, strict=True)
        self._right = np.array([self._selection(equation.regressors.names) @ values for equation, values in pairs])

    def in_sample(self) -> tuple[Indices, Array, Array]:
        """The sample's rows, with their fitted values and residuals (rows × equations)."""
        absorbed = self._effects_of(self._left - self._right)

        def work(block: Block) -> tuple[Indices, Array, Array]:
            fitted = self._right @ block.values + self._at(absorbed, block)
            return block.rows, fitted.T, (self._left @ block.values - fitted).T

        layout = self._moments.layout
        blocks = Scan(self._table, self._moments.spec).map(work, layout, self._labels, block_rows(layout.width))
        rows, fitted, residuals = map(np.concatenate, zip(*blocks, strict=True))
        return rows, fitted, residuals

    def out_of_sample(self, table: Table) -> Array:
        """For every row; NaN where a regressor is missing, or the sample does not identify the value."""
        return np.column_stack([self._of_equation(index, table) for index in range(len(self._right))])

    def _of_equation(self, index: int, table: Table) -> Array:
        moments, equation = self._moments, self._model.equations[index]
        keys = {self._coding.columns[name].term.key for name in equation.regressors.names}
        for term in self._roles.equations[index].regressors:  # a dropped term is checked if the new rows have it
            if all(name in table.sources[0].columns for f in term.factors for name, _ in f.tree.leaves):
                keys.add(term.key)
        terms = tuple(term for term in moments.layout.terms if term.key in keys)
        used = tuple(term for term in terms if term.factors)
        spec = replace(moments.spec, terms=used, where=None, weights=None, counts=None, required=())
        layout = Layout(terms, {key: levels for key, levels in moments.layout.levels.items() if key in spec.factors})
        columns = [column for term in terms for column in moments.layout.spans[term.key]]
        relations, sizes = self._relations(equation, keys)
        absorbed, gaps = self._effects_of((self._left - self._right)[[index]]), self._effects_of(relations)
        slack = _SLACK if moments.storage_errors is None else _SINGLE_SLACK
        identified = self._identified_effects

        def work(block: Block) -> tuple[Indices, Array]:
            known = self._has_known_levels(block)
            if identified:
                known &= identified(block.labels, block.slopes)
            allowed = slack * (np.abs(relations[:, columns]) @ np.abs(block.values) + sizes[:, None])
            known &= (np.abs(relations[:, columns] @ block.values - self._at(gaps, block)) <= allowed).all(axis=0)
            fitted = self._right[np.ix_([index], columns)] @ block.values + self._at(absorbed, block)
            return block.rows[known], fitted[0, known]

        fitted = np.full(table.n_rows, np.nan)
        for rows, values in Scan(table, spec).map(work, layout, self._labels, block_rows(layout.width)):
            fitted[rows] = values
        return fitted

    def _relations(self, equation: Equation, keys: set[tuple[str, ...]]) -> tuple[Array, Array]:
        """By dropped regressor: a combination of the layout's columns that is zero in the sample, and its size."""
        kept, columns = equation.regressors, self._model.columns
        dropped = [
            name
            for name in self._coding.structure.equations[equation.name][1:]
            if name not in kept.names
            and self._coding.columns[name].term.key in keys
            and (name not in self._model.structure.bases or not (kept + columns.select([name])).independent()[-1])
        ]
        own = columns.select(dropped)
        relations = self._selection(dropped) - self._selection(kept.names) @ regress(kept.vectors, own.vectors)
        squares = self._moments.squares @ self._selection(dropped)
        return relations.T, np.sqrt(squares / self._moments.total_weight) + _SLACK * (squares == 0)

    def _has_known_levels(self, block: Block) -> Mask:
        known = np.ones(len(block.rows), dtype=bool)
        for key, codes in block.levels.items():
            known &= self._moments.present[key][codes]
        absorbed = self._moments.absorbed
        for has_rows, codes in zip(absorbed.seen if absorbed else (), block.labels, strict=True):
            known &= (codes >= 0) & has_rows[codes]
        return known

    @cached_property
    def _identified_effects(self) -> IdentifiedEffects | None:
        absorbed, layout = self._moments.absorbed, self._moments.layout
        if absorbed is None or len(absorbed.solution.means) == 1:
            return None
        sizes = [len(levels) for levels in absorbed.levels]
        tally = effects.Tally(sizes, absorbed.owners, 0)
        for cells in Scan(self._table, self._moments.spec).map(
            cells_of, layout, self._labels, block_rows(layout.width)
        ):
            tally.add_cells(cells)
        return IdentifiedEffects(sizes, absorbed.owners, tally.cells())

    @property
    def _labels(self) -> list[tuple[Node, Levels]]:
        absorbed = self._moments.absorbed
        return list(zip(self._moments.spec.absorb, absorbed.levels if absorbed else (), strict=True))

    def _selection(self, names: Sequence[str]) -> Array:
        return binding.selection(self._moments, [self._coding.columns[name] for name in names])

    def _effects_of(self, combinations: Array) -> list[Array]:
        absorbed = self._moments.absorbed
        return [combinations @ table for table in absorbed.solution.means] if absorbed else []

    def _at(self, means: Sequence[Array], block: Block) -> Array | float:
        absorbed = self._moments.absorbed
        return effects.fitted(means, block.labels, absorbed.owners, block.slopes) if absorbed else 0.0
