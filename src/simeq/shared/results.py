"""What the stages hand on: plain values that can be stored, tabulated and drawn.

An `equation` is an equation's or a block's name, and is empty for what belongs to a whole system.
"""

from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from simeq.shared.arrays import Array

Label = tuple[str, str]  # equation, term


@dataclass(frozen=True)
class Matrix:
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    values: Array


@dataclass(frozen=True)
class Note:
    text: str
    equation: str = ""
    warning: bool = False
    is_decision: bool = False  # a warning of a choice made for the user, which a key of the study settles
    is_of_few_clusters: bool = False  # in effect, though not in number
    is_of_many_moments: bool = False  # for which its estimator's standard errors are too small


@dataclass(frozen=True)
class Withheld:
    """A test, set or estimator that does not exist for this model."""

    equation: str
    name: str
    reason: str
    term: str = ""


@dataclass(frozen=True)
class Influence:
    """The endogenous regressors' coefficients without each cluster in turn; NaN where they are not identified."""

    labels: tuple[Label, ...]
    clusters: tuple[str, ...]
    values: Array  # clusters × labels


@dataclass(frozen=True)
class Estimate:
    """One estimator's result for one equation, or for several with their joint covariance."""

    estimator: str
    labels: tuple[Label, ...]
    values: Array
    covariance: Array  # NaN where it does not exist
    df: dict[str, int] = field(default_factory=dict)  # of Student's t, by equation; empty means normal
    fit: tuple[tuple[str, str, float], ...] = ()  # equation, name, value
    # By name: restricted_reduced_form, restricted_omega, sigma, autoregression.
    matrices: dict[str, Matrix] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    influence: Influence | None = None

    @property
    def std_errors(self) -> Array:
        variances = np.diag(self.covariance)
        return np.sqrt(np.where(variances >= 0, variances, np.nan))


@dataclass(frozen=True)
class Statistic:
    equation: str
    test: str
    statistic: float
    distribution: str  # chi2, F, conditional, bootstrap; empty where it is judged by a critical value alone
    df1: float | None = None
    df2: float | None = None
    p_value: float | None = None
    term: str = ""  # the regressor, or the text of a hypothesis
    estimator: str = ""  # where it depends on one
    critical_value: float | None = None  # of a test of weak instruments; `note` says what it bounds
    assumes_constant_variance: bool = False  # set only where the model's covariance does not
    note: str = ""


@dataclass(frozen=True)
class ConfidenceSet:
    equation: str
    term: str
    method: str
    level: float
    intervals: tuple[tuple[float, float], ...]  # in order; none for the empty set; ±inf for a ray


@dataclass(frozen=True)
class Power:
    equation: str
    alternative: str
    test: str
    noncentrality: float
    df: int
    power: float


@dataclass(frozen=True)
class Curve:
    """Points to draw.

    p_value: x is the coefficient of `term`, y the p-value of the test `label`.
    power: x is a multiple of the alternative `term`, y the power of the tests `label`.
    """

    kind: Literal["p_value", "power"]
    equation: str
    term: str
    label: str
    x: Array
    y: Array


@dataclass(frozen=True)
class Surface:
    """The Anderson–Rubin p-value on a grid of two coefficients: p_values[i, j] is at (x[j], y[i])."""

    equation: str
    terms: tuple[str, str]
    x: Array
    y: Array
    p_values: Array


@dataclass(frozen=True)
class Roots:
    """The eigenvalues that decide stability: of the errors' R, or of the system's own dynamics."""

    estimator: str
    of: Literal["errors", "system"]
    real: Array
    imaginary: Array


@dataclass(frozen=True)
class Implied:
    """What one estimate of a complete linear system implies. Each `_errors` array holds standard errors."""

    estimator: str
    reduced_form: Matrix  # predetermined terms × endogenous terms
    reduced_form_errors: Array
    exogenous: tuple[str, ...]
    endogenous: tuple[str, ...]
    multipliers: Array  # horizon × exogenous × endogenous, of a unit change in one period; horizon 0 is the impact
    multiplier_errors: Array
    long_run: Array | None  # exogenous × endogenous, of a lasting change; None if static or not stable
    long_run_errors: Array | None
    periods: tuple[str, ...] = ()  # of the dynamic simulation, if there is one
    actual: Array | None = None  # periods × endogenous
    simulated: Array | None = None


@dataclass(frozen=True)
class Combined:
    """A function of one estimator's coefficients."""

    estimator: str
    name: str
    text: str
    equation: str  # the first that it names
    value: float
    std_error: float  # NaN where it does not exist
    df: int | None


@dataclass(frozen=True)
class Paths:
    central: Array  # periods × variables
    bands: Array  # the low end, the two quartiles and the high end, each like `central`; NaN where there is none


@dataclass(frozen=True)
class Forecast:
    name: str
    estimator: str
    variables: tuple[str, ...]
    timeline: tuple[str, ...]  # a few periods before the forecast, and then its own
    data: Array  # timeline × variables; NaN where there are none
    values: Paths
    is_static: bool
    draws: int
    changes: tuple[str, ...]  # `set` and `add`, in words
    held: tuple[str, ...]  # the variables that are set
    is_counterfactual: bool  # it departs from the data, so its distance from them is no error
    baseline: str = ""
    differences: Paths | None = None
    unit: str = ""
    has_other_lags: bool = False  # than its baseline

    @property
    def periods(self) -> tuple[str, ...]:
        return self.timeline[-len(self.values.central) :]

    @property
    def actual(self) -> Array:
        return self.data[-len(self.values.central) :]


@dataclass
class Findings:
    """Everything that inference finds about one model."""

    statistics: list[Statistic] = field(default_factory=list)
    sets: list[ConfidenceSet] = field(default_factory=list)
    power: list[Power] = field(default_factory=list)
    curves: list[Curve] = field(default_factory=list)
    surfaces: list[Surface] = field(default_factory=list)
    roots: list[Roots] = field(default_factory=list)
    implied: list[Implied] = field(default_factory=list)
    combinations: list[Combined] = field(default_factory=list)
    forecasts: list[Forecast] = field(default_factory=list)
    withheld: list[Withheld] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)

    def extend(self, other: "Findings") -> None:
        for part in fields(self):
            getattr(self, part.name).extend(getattr(other, part.name))


@dataclass(frozen=True)
class ReducedForm:
    """Every endogenous term regressed on all instruments. In a `ModelResult`, it has the model's covariance."""

    coefficients: Matrix  # instruments × endogenous terms
    std_errors: Array  # NaN in a grid, unless they are classical
    df: int | None  # of Student's t; None means normal
    omega: Matrix
    r2: Array  # by endogenous term
    partial_r2: tuple[tuple[str, str, float], ...]  # equation, term, what the excluded instruments explain


@dataclass(frozen=True)
class TermSummary:
    """Over the sample, weighted, and before any effect is absorbed."""

    term: str
    mean: float
    deviation: float  # divided by T − 1
    least: float | None
    greatest: float | None


@dataclass(frozen=True)
class SampleSummary:
    rows_read: int
    n_obs: int
    lost: dict[str, int]  # rows by cause, in words; each row is counted once
    absorbed: dict[str, int]  # levels by column
    singletons: int  # rows alone in a level of an absorbed effect; they are kept
    pooled: bool  # the sample is that of the dataset's pool
    n_rows: int | None = None  # under frequency weights, whose sum is `n_obs`
    terms: tuple[TermSummary, ...] = field(default=(), compare=False)  # those that are no category


@dataclass(frozen=True)
class EquationSummary:
    name: str
    dependent: str
    endogenous: tuple[str, ...]
    controls: tuple[str, ...]
    excluded: tuple[str, ...]


@dataclass(frozen=True)
class Description:
    """A model as the study has it."""

    name: str  # of a grid's specification: wage.few.2.1
    dataset: str
    formulas: dict[str, str]  # by equation, as written
    is_system: bool
    covariance: str  # as written
    covariance_kind: str  # its row in the catalogue
    small_sample: bool
    level: float
    settings: dict[str, str]  # the other keys that are set (where, weights, identities...), as text
    grid: str = ""  # the model whose grid this belongs to
    choices: dict[str, str] = field(default_factory=dict)  # the label or position taken for each grid key


@dataclass(frozen=True)
class ModelResult:
    """All there is to report on one model. A grid's specification that failed has a `failure` and little else."""

    description: Description
    failure: str = ""
    sample: SampleSummary | None = None
    equations: tuple[EquationSummary, ...] = ()
    reduced_form: ReducedForm | None = None
    estimates: tuple[Estimate, ...] = ()
    findings: Findings = field(default_factory=Findings)  # with the notes and withheld items of every stage
    labels: dict[str, str] = field(default_factory=dict)  # the data's variable labels, by term
    own_forms: dict[str, ReducedForm] = field(default_factory=dict)  # by equation, where each has its own instruments

    @property
    def forms(self) -> dict[str, ReducedForm]:
        """By equation; one that they share has no name."""
        return {"": self.reduced_form} if self.reduced_form else self.own_forms

    def form_of(self, equation: str) -> ReducedForm | None:
        return self.reduced_form or self.own_forms.get(equation)


@dataclass(frozen=True)
class DataFile:
    dataset: str
    path: str  # as the study names it
    sha256: str
    n_rows: int
    detected: dict[str, str]  # format, encoding, delimiter and the like


@dataclass(frozen=True)
class StudyResult:
    name: str
    title: str
    seed: int
    study: dict[str, Any]  # resolved: every key, with defaults filled in
    files: tuple[DataFile, ...]
    versions: dict[str, str]
    models: tuple[ModelResult, ...]  # in the order of their names; a grid's specifications are adjacent
    templates: dict[str, str] = field(default_factory=dict)  # the user's, as text by file name
