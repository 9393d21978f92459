"""Parses the keys of a model that are not formulas."""

import re
from collections.abc import Sequence

import numpy as np

from simeq.catalogue.code import load
from simeq.catalogue.covariances import COVARIANCES, SHORTHANDS
from simeq.catalogue.estimators import DEFAULTS_FOR_EQUATION, DEFAULTS_FOR_SYSTEM, ESTIMATORS, estimator_row
from simeq.errors import SimeqError, listed, located, suggestion
from simeq.shared.settings import Alternative, Bootstrap, Covariance, Linear, Questions, Settings
from simeq.shared.tree import Node
from simeq.study import linear
from simeq.study.combinations import combinations
from simeq.study.formulas import Formulas
from simeq.study.keys.model import ModelKeys
from simeq.study.roles import RoleError
from simeq.study.scanning import natural_order, split, unquoted
from simeq.study.spec import Roles

_CALL = re.compile(r"\s*([^()]*?)\s*(?:\((.*)\))?\s*", re.DOTALL)
_NEEDS_COMMON = "{} needs one set of instruments, and each equation has its own. Write `instrument_sets: shared`"


def covariance(text: str) -> Covariance:
    match = _CALL.fullmatch(text)
    name, inside = (match[1].lower(), match[2]) if match else (text, None)
    arguments = [unquoted(argument) for argument in split(inside, ",")] if inside else []
    if row := COVARIANCES.get(name):
        fields = load(row.parse)(arguments) if row.parse else None if arguments else {}
        if fields is not None:
            return Covariance(name, **fields)
    *first, last = (spelling for each in COVARIANCES.values() for spelling in each.spellings)
    hint = "" if row else suggestion(name, COVARIANCES)
    raise SimeqError(f'there is no covariance "{text}".{hint} The choices are {", ".join(first)} and {last}.')


def without_shorthand(keys: ModelKeys) -> ModelKeys:
    """`hc1` is a covariance and a `small_sample` in one."""
    if (name := keys.covariance.strip().lower()) not in SHORTHANDS:
        return keys
    kind, small_sample = SHORTHANDS[name]
    if "small_sample" in keys.model_fields_set and keys.small_sample != small_sample:
        raise SimeqError(f"covariance: {name} means `small_sample: {str(small_sample).lower()}`. Remove that key.")
    return keys.model_copy(update={"covariance": kind, "small_sample": small_sample})


def estimator(text: str) -> str:
    """The name in its one spelling."""
    match = _CALL.fullmatch(text.lower())
    name, argument = (match[1], (match[2] or "").strip()) if match else (text, "")
    if name not in ESTIMATORS:
        same_letters = [known for known in ESTIMATORS if sorted(known) == sorted(name)]
        hint = f' Did you mean "{same_letters[0]}"?' if same_letters else suggestion(name, ESTIMATORS)
        raise SimeqError(f'there is no estimator "{text}".{hint} The estimators are: {listed(ESTIMATORS, 99)}.')
    entry = ESTIMATORS[name]
    if not entry.argument:
        if argument:
            raise SimeqError(f'"{text}" takes no argument. Write {name}.')
        return name
    argument = argument or ("" if entry.default is None else f"{entry.default:g}")
    if not re.fullmatch(r"-?([0-9]{1,20}\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,2})?", argument):
        raise SimeqError(f'"{text}" needs the number {entry.argument} in parentheses, as in {name}(1).')
    return f"{name}({argument})"


def settings(keys: ModelKeys, roles: Roles, formulas: Formulas) -> Settings:
    default = DEFAULTS_FOR_SYSTEM if roles.is_system else DEFAULTS_FOR_EQUATION
    with located("estimators"):
        estimators = tuple(dict.fromkeys(map(estimator, default if keys.estimators is None else keys.estimators)))
        if not estimators:
            raise SimeqError("the list is empty. Name one, or remove the key.")
        for name in estimators:
            if roles.own_instruments and estimator_row(name).needs_common_instruments:
                raise SimeqError(_NEEDS_COMMON.format(name) + ", or choose 3sls or system-gmm.")
    with located("covariance"):
        dependence = covariance(keys.covariance)
    with located("restrictions"):
        restrictions = _statements(keys.restrictions, roles)
    with located("lagged_endogenous"):
        lagged = tuple(name for text in keys.lagged_endogenous for name in _built_from(text, roles, formulas))
    with located("normalization"):
        normalization = keys.normalization if isinstance(keys.normalization, str) else _matrix(keys.normalization)
        if normalization != "first" and restrictions and any(estimator_row(e).takes_normalization for e in estimators):
            raise SimeqError("restrictions are written for a left-hand coefficient of 1. Use `first`, or remove them.")
    if dependence.row.refits and (restrictions or normalization != "first"):
        raise SimeqError(
            f"covariance: {keys.covariance} takes no restrictions and no other normalization. Choose another."
        )
    return Settings(estimators, dependence, keys.small_sample, restrictions, normalization, keys.autoregression, lagged)


def _built_from(text: str, roles: Roles, formulas: Formulas) -> list[str]:
    """The predetermined terms that hold an expression, or a lag of it."""
    tree = formulas.scope.expression(text)

    def holds_it(node: Node) -> bool:
        return node == tree or (node.kind in ("column", "derived") and node.value == tree.value)

    names = [t.name for t in roles.predetermined if any(holds_it(n) for f in t.factors for n in f.tree.walk())]
    if not names:
        raise RoleError(f"{text} is not among the model's predetermined terms. Remove it, or add it to them.")
    return names


def questions(keys: ModelKeys, roles: Roles, formulas: Formulas, level: float, figures: bool) -> Questions:
    equations = [equation.name for equation in roles.equations]
    with located("hypotheses"):
        hypotheses = _statements(keys.hypotheses, roles)
    with located("exogeneity"):
        tested = None if keys.exogeneity is None else _endogenous_regressors(keys.exogeneity, roles, formulas)
    for block, members in keys.blocks.items():
        with located(f'block "{block}"'):
            if block in equations or not members or len(set(members)) < len(members):
                raise SimeqError("a block needs a name that no equation has, and a list of distinct equations.")
            for member in members:
                if member not in equations:
                    hint = suggestion(member, equations) or f" The equations are: {listed(equations)}."
                    raise SimeqError(f'there is no equation "{member}".{hint}')
            own = (roles.own_instruments.get(member, ()) for member in members)
            if len({frozenset(term.key for term in terms) for terms in own}) > 1:
                raise SimeqError(_NEEDS_COMMON.format("a block") + ", or remove it.")
    for name, alternative in keys.power.items():
        if not (alternative.direct or alternative.correlation):
            raise SimeqError(f'power "{name}": give it a `direct` effect of an instrument, or a `correlation`.')
    return Questions(
        keys.level or level,
        hypotheses,
        tested,
        {name: tuple(keys.blocks[name]) for name in sorted(keys.blocks, key=natural_order)},
        {
            name: Alternative(dict(sorted(given.direct.items())), dict(sorted(given.correlation.items())))
            for name, given in sorted(keys.power.items(), key=lambda item: natural_order(item[0]))
        },
        figures,
        combinations=combinations(keys.combinations, roles),
    )


def bootstrap(keys: ModelKeys, covariance: Covariance, study_seed: int, is_in_grid: bool) -> Bootstrap | None:
    """None where no draw can be made, so that a new seed leaves such a model's tests in the cache."""
    seed = study_seed if keys.seed is None else keys.seed
    if keys.bootstrap == "auto":
        return Bootstrap(seed=seed, is_automatic=True) if len(covariance.clusters) == 1 and not is_in_grid else None
    return Bootstrap(keys.bootstrap, seed) if keys.bootstrap else None


def _statements(texts: Sequence[str], roles: Roles) -> tuple[Linear, ...]:
    equations = [equation.name for equation in roles.equations]
    return tuple(statement for text in texts for statement in linear.statements(text, equations))


def _endogenous_regressors(texts: Sequence[str], roles: Roles, formulas: Formulas) -> tuple[str, ...]:
    regressors = {term.key for equation in roles.equations for term in equation.regressors}
    names = {term.key: term.name for term in roles.endogenous if term.key in regressors}
    chosen = [term for text in texts for term in formulas.terms(text)]
    for term in chosen:
        if term.key not in names:
            raise RoleError(
                f"{term.name} is not an endogenous regressor. Those are: {listed(names.values()) or 'none'}."
            )
    return tuple(dict.fromkeys(names[term.key] for term in chosen))


def _matrix(rows: list[list[float]]) -> tuple[tuple[float, ...], ...]:
    if not rows or any(len(row) != len(rows) for row in rows):
        raise SimeqError("the matrix must be square.")
    matrix = np.array(rows)
    largest = np.abs(matrix).max()
    if not largest or (matrix != matrix.T).any() or np.linalg.eigvalsh(matrix / largest)[0] < -1e-12:
        raise SimeqError("the matrix must be symmetric, positive semi-definite and not zero.")
    return tuple(map(tuple, rows))
