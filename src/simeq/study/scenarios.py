"""Reads a model's `forecasts`, and finds the variables that its system determines."""

from collections.abc import Mapping

from simeq.errors import SimeqError, listed, located, suggestion
from simeq.shared.settings import spelling
from simeq.shared.tree import Node
from simeq.study import left_sides
from simeq.study.expressions import Scope
from simeq.study.formulas import Formulas
from simeq.study.keys.forecast import ForecastKeys
from simeq.study.keys.model import ModelKeys
from simeq.study.roles import endogeneity_of
from simeq.study.scanning import natural_order, unquoted
from simeq.study.spec import Calendar, Forecasting, Path, Roles, Scenario, Term
from simeq.study.written import Written

Given = str | dict[str, str]
_FEWEST_IN_TAIL = 5  # draws beyond each end of a band


def forecasting(
    keys: ModelKeys, roles: Roles, formulas: Formulas, calendar: Calendar | None, level: float, seed: int
) -> Forecasting | None:
    if not keys.forecasts:
        return None
    if calendar is None:
        raise SimeqError("a forecast needs to know the time. Name its column with the dataset's `time` key.")
    if keys.absorb:
        raise SimeqError(
            "a forecast needs every coefficient, and absorbed effects are not estimated. "
            "Write them in the formula, as in C(quarter)."
        )
    scenarios = []
    for name in sorted(keys.forecasts, key=natural_order):
        with located(f'forecast "{name}"'):
            _check(name, keys.forecasts, calendar, level)
            scenarios.append(_scenario(name, keys.forecasts[name], roles, formulas.scope))
    written = Written(keys, formulas)
    return Forecasting(
        tuple(scenarios),
        calendar,
        _endogenous_variables(written, roles, calendar),
        tuple(term.factors[0].tree for term in written.exogenous if len(term.factors) == 1),
        tuple(formulas.scope.expression(text) for text in keys.lagged_endogenous),
        level,
        seed if keys.seed is None else keys.seed,
    )


def _check(name: str, forecasts: Mapping[str, ForecastKeys], calendar: Calendar, level: float) -> None:
    keys, others = forecasts[name], [other for other in forecasts if other != name]
    if not name.strip() or not name.isprintable():
        raise SimeqError("a forecast's name must be one line of text.")
    if keys.baseline is not None and keys.baseline not in others:
        hint = suggestion(keys.baseline, others) or f" The others are: {listed(others) or 'none'}."
        raise SimeqError(f'baseline: there is no other forecast "{keys.baseline}".{hint}')
    if keys.baseline is not None and forecasts[keys.baseline].unit != keys.unit:
        raise SimeqError(f'baseline: "{keys.baseline}" is of another `unit`. Give both the same.')
    if keys.unit is not None and calendar.panel is None:
        raise SimeqError("`unit` picks one unit of a panel, and the dataset names no `panel`. Remove one, or add it.")
    if 0 < keys.draws < (fewest := round(2 * _FEWEST_IN_TAIL / (1 - level))):
        raise SimeqError(f"a band at the level {level:g} needs at least {fewest:,} `draws`. Write 0 for no band.")


def _scenario(name: str, keys: ForecastKeys, roles: Roles, scope: Scope) -> Scenario:
    sets, adds = [], {}
    for variable, given in sorted(keys.set.items()):
        with located("set"):
            node = scope.expression(variable)
            if node.kind not in ("column", "derived") or node.lag:
                raise SimeqError(f"{variable} is a term. Set the variable itself, such as G for log(G) or L(G).")
        with located(f'set "{variable}"'):
            sets.append((node, _path(given, scope)))
    for equation, given in sorted(keys.add.items()):
        with located(f'add "{equation}"'):
            adds[_equation(equation, roles)] = _path(given, scope)
    if len(adds) < len(keys.add) or len({node for node, _ in sets}) < len(sets):
        raise SimeqError("`set` or `add` names one thing twice. Remove one.")
    changes = [f"{variable} = {_as_text(given)}" for variable, given in sorted(keys.set.items())]
    changes += [f"{_as_text(given)} added to {equation}" for equation, given in sorted(keys.add.items())]
    return Scenario(
        name, keys.from_, keys.to, keys.static, tuple(sets), adds, keys.baseline, keys.draws, keys.unit, tuple(changes)
    )


def _path(given: Given, scope: Scope) -> Path:
    if isinstance(given, str):
        return scope.expression(given)
    path = {}
    for period in sorted(given, key=natural_order):
        with located(f"in {period}"):
            if given[period].lower() in ("nan", "inf", "-inf") and given[period] not in scope:
                raise SimeqError("the value is missing. Give one, or leave the period out.")
            path[period] = scope.expression(given[period])
    return path


def _as_text(given: Given) -> str:
    if isinstance(given, str):
        return given
    return listed((f"{given[period]} in {period}" for period in sorted(given, key=natural_order)), 6)


def _equation(text: str, roles: Roles) -> str:
    """By its name, or by its left-hand side."""
    names = [equation.name for equation in roles.equations]
    if unquoted(text) in names:
        return unquoted(text)
    found = [each.name for each in roles.equations if spelling(each.dependent.name) == spelling(text)]
    if len(found) != 1:
        hint = suggestion(text, names) or f" The equations are: {listed(names)}."
        raise SimeqError(f"there is no equation of this name.{hint}")
    return found[0]


def _endogenous_variables(written: Written, roles: Roles, calendar: Calendar) -> tuple[Node, ...]:
    """In the order of the left-hand sides, and then as they are written."""
    is_endogenous = endogeneity_of(written)
    for term, names_in_doubt in left_sides.undecided(written, is_endogenous, roles.predetermined):
        raise SimeqError(
            f"a forecast must know whether the equation of {term.name} determines {listed(names_in_doubt)}. "
            "List each under `endogenous` or `exogenous`."
        )
    lefts = [*(each.dependent for each in roles.equations), *written.defined]
    nodes = (node for term in (*lefts, *roles.terms) for factor in term.factors for node in factor.tree.walk())
    variables = dict.fromkeys(node.shifted(-node.lag) for node in nodes if node.kind in ("column", "derived"))
    given = {term.key for term in roles.predetermined}
    found = [node for node in variables if Term.of(node).key not in given and is_endogenous(Term.of(node))]
    names = {str(node.value) for node in found}
    taken = left_sides.explained(written)
    settled = {calendar.time.value, *left_sides.current([*roles.predetermined, *written.exogenous], into_derived=False)}
    for term in lefts:  # such as log(C / pop), which does not say which of its variables it explains
        own = sorted(left_sides.current([term], into_derived=False))
        free = [name for name in own if name not in names and name not in settled]
        if len(own) < 2 or names.intersection(own) - taken:
            continue
        if len(free) == 1:
            found.append(next(node for node in variables if node.value == free[0]))
            names.add(free[0])
        elif names.isdisjoint(own):
            raise SimeqError(
                f"a forecast must know which variable of {term.name} the system determines. "
                f"List one of {listed(own)} under `endogenous`."
            )
    return tuple(node for node in variables if node in found)
