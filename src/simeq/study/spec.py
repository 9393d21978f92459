"""A study once it is checked and resolved: what the later stages work from."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from simeq.shared.results import Description, Note
from simeq.shared.settings import Questions, Settings
from simeq.shared.tree import Node


@dataclass(frozen=True)
class Factor:
    name: str  # as formulas spell it
    tree: Node
    categorical: bool = False  # by C(); a column of text is categorical without it
    base: str | float | bool | None = None  # the reference level, if not the first

    @property
    def key(self) -> str:
        return f"C({self.tree.text})" if self.categorical else self.tree.text


@dataclass(frozen=True)
class Term:
    """A product of factors; of none, for the intercept."""

    factors: tuple[Factor, ...] = ()

    @classmethod
    def of(cls, tree: Node) -> "Term":
        return cls((Factor(tree.text, tree),))

    @cached_property
    def name(self) -> str:
        return ":".join(factor.name for factor in self.factors) or "Intercept"

    @cached_property
    def key(self) -> tuple[str, ...]:
        """Equal for terms with equal values, however they are spelt."""
        return tuple(sorted(factor.key for factor in self.factors))

    @cached_property
    def canonical(self) -> "Term":
        """Without anything that only affects its name or its contrasts."""
        factors = (Factor(factor.key, factor.tree, factor.categorical) for factor in self.factors)
        return Term(tuple(sorted(factors, key=lambda factor: factor.name)))

    def lagged(self, lag: int) -> "Term":
        return Term(tuple(replace(factor, tree=factor.tree.lagged(lag)) for factor in self.factors))


INTERCEPT = Term()


@dataclass(frozen=True)
class Calendar:
    """What places a row in time."""

    time: Node
    panel: Node | None = None
    frequency: str | float | None = None


@dataclass(frozen=True)
class SampleSpec:
    """All that moments depend on, beside the data."""

    terms: tuple[Term, ...]  # canonical, in the order of their keys, without the intercept
    where: Node | None = None
    weights: Node | None = None
    absorb: tuple[Node, ...] = ()
    required: tuple[Node, ...] = ()  # cluster columns: a row without one is dropped
    calendar: Calendar | None = None  # without lags, only the time: a row whose time is no time is dropped
    slopes: tuple[tuple[int, Node], ...] = ()  # a position in `absorb`, and a variable with a slope in each level
    counts: Node | None = None  # how many times each row stands in the sample

    @cached_property
    def factors(self) -> dict[str, Factor]:
        return dict(sorted({factor.key: factor for term in self.terms for factor in term.factors}.items()))

    @property
    def trees(self) -> list[Node]:
        optional = (self.where, self.weights, self.counts, *self.absorb, *self.required, *(s for _, s in self.slopes))
        return [*(factor.tree for factor in self.factors.values()), *(tree for tree in optional if tree)]

    @property
    def effect_names(self) -> list[str]:
        """As a study writes them: firm, state:year, firm[t]."""
        slopes = [", ".join(tree.text for owner, tree in self.slopes if owner == i) for i in range(len(self.absorb))]
        names = [tree.text if tree.kind == "call" else str(tree.value) for tree in self.absorb]
        return [f"{name}[{variables}]" if variables else name for name, variables in zip(names, slopes, strict=True)]

    @cached_property
    def lags(self) -> tuple[int, ...]:
        return tuple(sorted({node.lag for tree in self.trees for node in tree.walk()} - {0}))


@dataclass(frozen=True)
class EquationSpec:
    name: str
    dependent: Term
    regressors: tuple[Term, ...]  # the intercept first, then as written


@dataclass(frozen=True)
class IdentitySpec:
    text: str
    weights: tuple[tuple[Term, float], ...]  # Σ weight × term = 0
    left: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Roles:
    """All that the reduced form depends on, beside the moments. Terms are named once, however often written."""

    equations: tuple[EquationSpec, ...]
    identities: tuple[IdentitySpec, ...]
    endogenous: tuple[Term, ...]
    predetermined: tuple[Term, ...]  # those of the equations first
    is_system: bool
    lags: dict[str, tuple[str, int]] = field(default_factory=dict)
    lagged_endogenous: tuple[str, ...] = ()
    nonlinear: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()  # the terms that are listed as such
    notes: tuple[Note, ...] = ()  # on the roles that simeq chose
    numbers: tuple[str, ...] = ()  # the columns of text that the study says are numbers
    own_instruments: dict[str, tuple[Term, ...]] = field(default_factory=dict)  # by equation, unless they are shared

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.endogenous + self.predetermined


@dataclass(frozen=True)
class Dependence:
    """The columns that a covariance reads, beside the terms."""

    clusters: dict[str, Node] = field(default_factory=dict)
    calendar: Calendar | None = None


Path = Node | dict[str, Node]  # an expression, or one by period


@dataclass(frozen=True)
class Scenario:
    name: str
    start: str
    end: str
    is_static: bool
    sets: tuple[tuple[Node, Path], ...]
    adds: dict[str, Path]  # by equation
    baseline: str | None
    draws: int
    unit: str | None
    changes: tuple[str, ...]  # in words

    @property
    def trees(self) -> list[Node]:
        """The expressions of `set` and `add`."""
        paths = [*(path for _, path in self.sets), *self.adds.values()]
        return [tree for path in paths for tree in ([path] if isinstance(path, Node) else path.values())]


@dataclass(frozen=True)
class Forecasting:
    """All that the forecasts depend on, beside the roles, the estimates and the data."""

    scenarios: tuple[Scenario, ...]
    calendar: Calendar
    endogenous: tuple[Node, ...]  # variables, not terms
    exogenous: tuple[Node, ...]  # as listed
    inherited: tuple[Node, ...]  # as listed under `lagged_endogenous`
    level: float
    seed: int

    @property
    def trees(self) -> list[Node]:
        own = (tree for scenario in self.scenarios for tree in (*dict(scenario.sets), *scenario.trees))
        return [*own, *filter(None, (self.calendar.time, self.calendar.panel))]


@dataclass(frozen=True)
class ModelSpec:
    """One model, or one specification of a grid."""

    description: Description
    sample: SampleSpec
    pooled: bool
    lagged_sample: SampleSpec | None  # with every term at t − 1 too, if an estimator has autoregressive errors
    roles: Roles
    dependence: Dependence
    settings: Settings
    questions: Questions
    forecasting: Forecasting | None = None

    @property
    def columns(self) -> set[str]:
        """All that it reads of the table."""
        trees = [*self.sample.trees, *self.dependence.clusters.values()]
        trees += self.forecasting.trees if self.forecasting else []
        for source in (self.sample, self.lagged_sample, self.dependence):
            if source and source.calendar:
                trees += filter(None, (source.calendar.time, source.calendar.panel))
        return {name for tree in trees for name, _ in tree.leaves}


@dataclass(frozen=True)
class FailedSpec:
    """A grid's specification whose terms cannot play the roles that it gives them."""

    description: Description
    reason: str
