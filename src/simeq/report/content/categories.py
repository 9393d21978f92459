"""Categories and absorbed effects, each of which takes one row of Yes and No in place of its dummies."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from simeq.report.content.printed_table import Row, words
from simeq.shared.results import EquationSummary, ModelResult
from simeq.study.term_names import NamedFactor, factors_of, has_level


class Effect(NamedTuple):
    label: str
    dummies: list[str]  # none if it is absorbed


Effects = dict[tuple[tuple[str, bool], ...], Effect]  # one key for a category, whether it is coded or absorbed


def dummies_among(result: ModelResult, names: Iterable[str]) -> list[str]:
    numeric = {each.term for each in result.sample.terms} if result.sample else set()
    return [name for name in names if "[" in name and name not in numeric and has_level(name)]


def effects_of(result: ModelResult, equation: EquationSummary) -> Effects:
    """An endogenous category is what the reader came for, so it is not among them."""
    effects: Effects = {}
    for name in dummies_among(result, equation.controls):
        factors = factors_of(name)
        label = _label(result, factors)
        label += " effects" * all(factor.is_category for factor in factors)
        key = tuple(sorted((factor.key, factor.is_category) for factor in factors))
        effects.setdefault(key, Effect(label, [])).dummies.append(name)
    for name in result.sample.absorbed if result.sample else ():
        factors = factors_of(name)
        label = _label(result, factors)
        effects.setdefault(tuple(sorted((factor.key, True) for factor in factors)), Effect(f"{label} effects", []))
        if slopes := factors[-1].level:
            effects[((name, True),)] = Effect(f"{label} slopes in {slopes}", [])
    return effects


def _label(result: ModelResult, factors: Iterable[NamedFactor]) -> str:
    names = (factor.variable for factor in factors)
    return " × ".join(result.labels.get(f"C({name})") or result.labels.get(name, name) for name in names)


def effect_rows(by_column: Sequence[Effects | None]) -> list[Row]:
    """A column of None has no estimates, and stays empty."""
    labels = {key: effect.label for effects in by_column for key, effect in (effects or {}).items()}
    return [
        words(label, *("" if effects is None else "Yes" if key in effects else "No" for effects in by_column))
        for key, label in labels.items()
    ]
