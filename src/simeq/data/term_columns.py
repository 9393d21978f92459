"""Which columns a sample's terms make.

Every level of a category has its own column. Reference levels are chosen afterwards, by selecting and adding
columns of the factor, so that moments do not depend on the terms' roles.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from simeq.data.categories.levels import Coder, Levels
from simeq.errors import SimeqError
from simeq.shared import limits
from simeq.shared.arrays import Indices
from simeq.study.spec import Term

TermKey = tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    terms: tuple[Term, ...]  # the intercept first, unless effects are absorbed
    levels: dict[str, Levels]  # of the categorical factors, by key
    judges: tuple[Term, ...] = ()  # terms of categories alone, with too many levels to have columns

    def __post_init__(self) -> None:
        judges = tuple(term for term in self.terms if self._is_judge(term))
        object.__setattr__(self, "judges", self.judges + judges)
        object.__setattr__(self, "terms", tuple(term for term in self.terms if term not in judges))
        for key in {key for term in self.terms for key in term.key} & self.levels.keys():
            check_level_count(key, len(self.levels[key]), limits.LEVELS)
        for term in self.judges:
            check_level_count(term.name, prod(self.shape(term.key)))
        for term in self.terms:
            if len(self.shape(term.key)) > limits.CATEGORIES_IN_TERM:
                raise SimeqError(f"{term.name} crosses more categories than the limit of {limits.CATEGORIES_IN_TERM}.")
        if self.width > limits.COLUMNS:
            widest = max(self.terms, key=lambda term: prod(self.shape(term.key)))
            raise SimeqError(
                f"the terms make {self.width:,} columns, and the limit is {limits.COLUMNS:,}. The widest is "
                f"{widest.name}. List fixed effects under `absorb`, which needs no columns."
            )

    def _is_judge(self, term: Term) -> bool:
        shape = self.shape(term.key)
        return len(shape) == len(term.key) > 0 and (max(shape) > limits.LEVELS or prod(shape) > limits.COLUMNS)

    def shape(self, term: TermKey) -> tuple[int, ...]:
        return tuple(len(self.levels[factor]) for factor in term if factor in self.levels)

    @cached_property
    def spans(self) -> dict[TermKey, range]:
        spans, start = {}, 0
        for term in self.terms:
            spans[term.key] = range(start, start + prod(self.shape(term.key)))
            start = spans[term.key].stop
        return spans

    @property
    def width(self) -> int:
        return max((span.stop for span in self.spans.values()), default=0)

    def positions(self, term: TermKey, chosen: Mapping[str, int]) -> Indices:
        """The columns of a term in which the `chosen` factors have the given levels. They add up to one dummy."""
        span = self.spans[term]
        grid = np.arange(span.start, span.stop).reshape(self.shape(term))
        return grid[tuple(chosen.get(factor, slice(None)) for factor in term if factor in self.levels)].reshape(-1)

    def place(self, part: "Layout") -> Indices:
        """Where each column of a layout with some of these levels lies in this one."""
        found = {key: Coder(self.levels[key]).positions(levels) for key, levels in part.levels.items()}
        places = []
        for term in self.spans:
            grid = self.positions(term, {}).reshape(self.shape(term))
            places.append(grid[np.ix_(*(found[factor] for factor in term if factor in found))].reshape(-1))
        return np.concatenate(places)


def check_level_count(factor: str, count: int, limit: int = limits.INSTRUMENT_LEVELS) -> None:
    if count > limit:
        raise SimeqError(
            f"{factor} has more levels than the limit of {limit:,} for a category. For fixed effects, take it "
            "out of the formula and list the column under `absorb`."
        )
