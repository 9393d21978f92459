"""Writes terms out as named columns, with reference levels left out as in R, patsy and formulaic."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from simeq.data.categories.levels import level_name
from simeq.data.categories.meaning import find_level
from simeq.errors import SimeqError, listed
from simeq.study.spec import Factor, Term

Level = str | float | int
_Part = dict[str, bool]  # categorical factors by key; true where every level has a column


@dataclass(frozen=True)
class Coded:
    """A column: a term's numeric factors, times the dummies of some of its categories."""

    name: str
    term: Term
    levels: dict[str, Level]  # by factor key
    is_base: bool = False  # it has a level that `base=` names, so it is the first to go if the columns are dependent


class Contrasts:
    """Remembers what earlier terms span, so that later ones add only what is new."""

    def __init__(self, levels: Mapping[str, Sequence[Level]], spanned: Iterable[Term] = ()) -> None:
        self._levels = levels
        self._spanned: set[frozenset[str]] = set()
        for term in spanned:
            self._new_parts(term)

    def code(self, terms: Sequence[Term]) -> list[Coded]:
        """Columns in the order of the terms. Main effects are coded before interactions, wherever they stand."""
        by_degree = sorted(terms, key=lambda term: len(term.factors))
        found = {term.key: self._columns(term) for term in by_degree}
        return [column for term in terms for column in found[term.key]]

    def _columns(self, term: Term) -> list[Coded]:
        if not any(key in self._levels for key in term.key):
            self._spanned.add(frozenset(term.key))
            return [Coded(term.name, term, {})]
        columns = []
        bases = {f.key: self._base(f) for f in term.factors if f.base is not None and self._levels.get(f.key)}
        for part in self._new_parts(term):
            factors = [factor for factor in term.factors if factor.key in part or factor.key not in self._levels]
            choices = [self._choices(factor, part.get(factor.key), bases.get(factor.key)) for factor in factors]
            for reverse in product(*reversed(choices)):  # the first factor varies fastest
                name = ":".join(name for name, _ in reversed(reverse)) or "Intercept"
                levels = {key: level for _, chosen in reverse for key, level in chosen.items()}
                columns.append(Coded(name, term, levels, not bases.items().isdisjoint(levels.items())))
        return columns

    def _choices(self, factor: Factor, full: bool | None, base: Level | None) -> list[tuple[str, dict[str, Level]]]:
        if full is None:
            return [(factor.name, {})]
        levels = self._levels[factor.key]
        if not full:
            levels = levels[1:] if base is None else [level for level in levels if level != base]
        return [(f"{factor.name}[{'' if full else 'T.'}{shown(factor, v)}]", {factor.key: v}) for v in levels]

    def _base(self, factor: Factor) -> Level:
        levels = {shown(factor, level): level for level in self._levels[factor.key]}
        name = find_level(factor.base, levels)
        if name is None:
            missing = level_name(factor.base)
            raise SimeqError(f"{factor.name}: the sample has no level {missing}. Its levels are: {listed(levels)}.")
        return levels[name]

    def _new_parts(self, term: Term) -> list[_Part]:
        """A term spans an interaction of contrasts for each subset of its categories.

        Of those that are new, two that differ by one factor are joined by giving that factor all its levels.
        """
        categories = [factor.key for factor in term.factors if factor.key in self._levels]
        numeric = frozenset(term.key) - set(categories)
        parts: list[_Part] = []
        for size in range(len(categories) + 1):
            for subset in combinations(categories, size):
                if numeric.union(subset) not in self._spanned:
                    self._spanned.add(numeric.union(subset))
                    _join(parts, dict.fromkeys(subset, False))
        return parts


def shown(factor: Factor, level: Level) -> str:
    return level_name(bool(level) if factor.tree.is_truth else level)


def _join(parts: list[_Part], new: _Part) -> None:
    for old in parts:
        extra = new.keys() - old.keys()
        if len(extra) == 1 and old.items() <= new.items() and not new[next(iter(extra))]:
            parts.remove(old)
            _join(parts, new | dict.fromkeys(extra, True))
            return
    parts.append(new)
