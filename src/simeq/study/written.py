"""A model's terms, where the study puts them."""

from copy import copy

from simeq.errors import SimeqError, located
from simeq.study import linear
from simeq.study.endogeneity import latest
from simeq.study.formulas import Formula, Formulas
from simeq.study.keys.model import ModelKeys
from simeq.study.scanning import quote
from simeq.study.spec import INTERCEPT, EquationSpec, IdentitySpec, Term


class Written:
    """A term has the first spelling that it was given."""

    def __init__(self, keys: ModelKeys, formulas: Formulas) -> None:
        self._known: dict[object, Term] = {}
        self.formulas: dict[str, Formula] = {}
        for name, text in (keys.equations or {"": keys.equation or ""}).items():
            with located(f'equation "{name}"' if name else "equation"):
                formula = formulas.equation(text)
            self.formulas[name or formula.dependent.name] = formula
        self.equations = [
            EquationSpec(name, self._once(formula.dependent), tuple(map(self._once, formula.regressors)))
            for name, formula in self.formulas.items()
        ]
        with located("endogenous"):
            self.listed = [summand for text in keys.endogenous for summand in formulas.summands(text)]
        with located("instruments"):
            self.common = [term for text in keys.instruments for term in formulas.terms(text)]
        with located("exogenous"):
            self.exogenous = [term for text in keys.exogenous for term in formulas.terms(text) if term.factors]
        with located("identities"):
            self.identities = [self._identity(text, formulas) for text in keys.identities]
        self.instruments = [term for formula in self.formulas.values() for term in formula.instruments] + self.common
        predetermined = {term.key for term in (*self.instruments, *self.exogenous)}
        alone = (identity.left[0] for identity in self.identities if len(identity.left) == 1)
        # The terms that stand alone on the left of an identity, and are no lag.
        self.defined = [t for t in alone if t.key not in predetermined and any(not lag for _, lag in latest(t, True))]
        in_equations = [term for equation in self.equations for term in (equation.dependent, *equation.regressors)]
        used = {term.key for term in in_equations}
        others = {term.key: term for term in [*map(self._once, self.instruments), *self._known.values()]}
        distinct = {id(term): term for term in in_equations}.values()
        self.terms = [*distinct, *(term for key, term in others.items() if key not in used)]

    def for_equation(self, name: str) -> "Written":
        """With this equation's brackets alone. It may name another's left-hand side as an instrument."""
        view, formula = copy(self), self.formulas[name]
        named = {term.key for term in formula.instruments}
        view.formulas, view.instruments = {name: formula}, [*formula.instruments, *self.common]
        view.equations = [each for each in self.equations if each.name == name or each.dependent.key not in named]
        return view

    def _once(self, term: Term) -> Term:
        bases = frozenset((factor.key, factor.base) for factor in term.factors)
        return self._known.setdefault((term.key, bases), term)

    def _identity(self, text: str, formulas: Formulas) -> IdentitySpec:
        sides = linear.sides(text)
        if len(sides) != 2:
            raise SimeqError(f"{quote(text)} has more than one equals sign. Write each identity by itself.")
        terms = {name: INTERCEPT if name == linear.CONSTANT else formulas.term(name) for side in sides for name in side}
        weights = tuple((self._once(terms[name]), weight) for name, weight in linear.difference(*sides).items())
        if all(term == INTERCEPT for term, _ in weights):
            raise SimeqError(f"{quote(text)} says nothing about any column.")
        return IdentitySpec(text, weights, tuple(terms[name] for name in sides[0]))
