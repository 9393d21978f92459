"""The table of tests. A new one is a function under `inference` and a row here; results come in the rows' order."""

from collections.abc import Callable, Sized
from dataclasses import dataclass
from typing import Literal, Protocol, get_args

from simeq.catalogue.code import Code
from simeq.catalogue.questions import Question

BlockArgument = Literal["block", "null", "coefficients", "regressor", "draws", "regressor's draws"]


class Shape(Protocol):
    """What decides whether a test applies to a block of equations."""

    @property
    def n_equations(self) -> int: ...

    @property
    def n_regressors(self) -> int: ...

    @property
    def n_excluded(self) -> int: ...

    @property
    def tested(self) -> Sized: ...


def _any_block(block: Shape) -> bool:
    return block.n_equations > 1 or bool(block.n_regressors or block.n_excluded)


def _one_equation(block: Shape) -> bool:
    return block.n_equations == 1 and _any_block(block)


def _tested(block: Shape) -> bool:
    return bool(block.tested)


def _one_tested(block: Shape) -> bool:
    return block.n_equations == 1 and _tested(block)


def _one_all_tested(block: Shape) -> bool:
    return _one_tested(block) and len(block.tested) == block.n_regressors


def _instrumented(block: Shape) -> bool:
    return block.n_regressors > 0


def one_instrumented(block: Shape) -> bool:
    return block.n_equations == 1 and _instrumented(block)


@dataclass(frozen=True)
class HypothesisTest:
    """`function` gives an `Outcome` or a task that does, and raises `Unavailable` where there is none.

    | `takes` | its arguments |
    | --- | --- |
    | block, null, coefficients | the `Block`, its `NullMoments`, or its reduced form's `Coefficients` |
    | regressor | those coefficients, and each regressor's position in Y |
    | draws, regressor's draws | the equation's `Wild` bootstrap; and each regressor's position in Y |
    | system | the system's `Joint` problem, the settings, and the estimates of the whole |
    | autoregression | the most efficient estimate with autoregressive errors |
    | hypothesis | the model, one estimator's estimates, and a hypothesis's labels, weights and constants |
    """

    label: str
    question: Question
    function: Code
    applies: Callable[[Shape], bool] = _any_block  # where it does not, the test is not mentioned
    takes: Literal[BlockArgument, "system", "autoregression", "hypothesis"] = "block"
    is_robust: bool = False  # it uses the model's covariance
    has_classical_twin: bool = False  # which leads under a constant variance
    is_only_robust: bool = False  # under a constant variance another row is the same test, so it is not mentioned
    order: int = 5  # among its question's tests, the lowest that suits the covariance leads
    is_conservative: bool = False  # by design, so it is no dissent if it does not reject
    ignores_other_regressors: bool = False
    needs_columns: bool = False  # of every instrument, and not only the projection on them all
    power: str = ""  # the family whose non-centrality it has
    # Its form for a hypothesis under least squares: of (equation, settings, `Bootstrap`, weights, constant).
    of_hypothesis: Code | None = None


_OVERID, _EXOG = "inference.specification.overidentification:", "inference.specification.exogeneity:"
_RANK, _FIRST = "inference.strength.identification:", "inference.strength.first_stage:"
_WEAK, _SYSTEM = "inference.weak_instruments.", "inference.system.system_tests:"
_WILD = "inference.bootstrap."
_T, _Q = HypothesisTest, Question
# fmt: off
TESTS = {
    "overid_lr": _T("Likelihood ratio", _Q.OVERIDENTIFICATION, _OVERID + "likelihood_ratio", power="overid"),
    "overid_lm": _T("Lagrange multiplier", _Q.OVERIDENTIFICATION, _OVERID + "lagrange_multiplier", power="overid"),
    "overid_wald": _T("Wald (2SLS)", _Q.OVERIDENTIFICATION, _OVERID + "wald", power="overid"),
    "overid_wald_liml": _T("Wald (LIML)", _Q.OVERIDENTIFICATION, _OVERID + "wald_at_liml", power="overid"),
    "overid_ar_f": _T("Anderson–Rubin F", _Q.OVERIDENTIFICATION, _OVERID + "anderson_rubin_f", _one_equation),
    "overid_conservative_f": _T(
        "Conservative F", _Q.OVERIDENTIFICATION, _OVERID + "conservative_f", _one_equation, is_conservative=True),
    "sargan": _T("Sargan", _Q.OVERIDENTIFICATION, _OVERID + "sargan", _one_equation),
    "basmann_f": _T("Basmann F", _Q.OVERIDENTIFICATION, _OVERID + "basmann_f", _one_equation),
    "hansen_j": _T(
        "Hansen J", _Q.OVERIDENTIFICATION, _OVERID + "hansen_j", _one_equation,
        is_robust=True, has_classical_twin=True, order=1, needs_columns=True),

    "joint_lr": _T("Likelihood ratio", _Q.JOINT, _EXOG + "joint_likelihood_ratio", _tested, power="joint"),
    "joint_lm": _T("Lagrange multiplier", _Q.JOINT, _EXOG + "joint_lagrange_multiplier", _tested, power="joint"),
    "joint_wald": _T("Wald", _Q.JOINT, _EXOG + "joint_wald", _tested, power="joint"),
    "revankar_hartley": _T("Revankar–Hartley", _Q.JOINT, _EXOG + "joint_wald", _one_all_tested),

    "exog_lr": _T("Likelihood ratio", _Q.EXOGENEITY, _EXOG + "likelihood_ratio", _tested, power="exog"),
    "exog_lm": _T("Lagrange multiplier", _Q.EXOGENEITY, _EXOG + "lagrange_multiplier", _tested, power="exog"),
    "exog_wald": _T("Wald", _Q.EXOGENEITY, _EXOG + "wald", _tested, power="exog"),
    "wu_hausman": _T("Wu–Hausman", _Q.EXOGENEITY, _EXOG + "wu_hausman", _one_tested, order=2),
    "durbin": _T("Durbin", _Q.EXOGENEITY, _EXOG + "durbin", _one_tested, order=3),
    "revankar": _T("Revankar", _Q.EXOGENEITY, _EXOG + "revankar", _one_tested, order=4),
    "exog_robust": _T(
        "Robust exogeneity", _Q.EXOGENEITY, _EXOG + "robust", _one_tested,
        is_robust=True, has_classical_twin=True, order=1),

    "koopmans_hood": _T("Koopmans–Hood", _Q.IDENTIFICATION, _RANK + "koopmans_hood", _instrumented),
    "anderson_lm": _T("Anderson LM", _Q.IDENTIFICATION, _RANK + "anderson_lm", one_instrumented, order=2),
    "kleibergen_paap_lm": _T(
        "Kleibergen–Paap LM", _Q.IDENTIFICATION, _RANK + "kleibergen_paap_lm", one_instrumented,
        is_robust=True, has_classical_twin=True, order=1, needs_columns=True),

    "first_stage_f": _T(
        "First-stage F", _Q.STRENGTH, _FIRST + "first_stage_f", one_instrumented, "regressor",
        is_robust=True, ignores_other_regressors=True, order=4),
    "sanderson_windmeijer_f": _T(
        "Sanderson–Windmeijer F", _Q.STRENGTH, _FIRST + "sanderson_windmeijer_f", one_instrumented, "regressor",
        is_robust=True),
    "cragg_donald_f": _T("Cragg–Donald F", _Q.STRENGTH, _FIRST + "cragg_donald_f", one_instrumented, order=3),
    "kleibergen_paap_f": _T(
        "Kleibergen–Paap F", _Q.STRENGTH, _FIRST + "kleibergen_paap_f", one_instrumented, "coefficients",
        is_robust=True, has_classical_twin=True, order=2, needs_columns=True),
    "effective_f": _T(
        "Effective F", _Q.STRENGTH, _FIRST + "effective_f", one_instrumented, "coefficients",
        is_robust=True, has_classical_twin=True, order=1, needs_columns=True),

    "anderson_rubin": _T(
        "Anderson–Rubin", _Q.NO_EFFECT, _WEAK + "anderson_rubin:zero_coefficients", one_instrumented, "null",
        is_robust=True),
    "anderson_rubin_wald": _T(
        "Anderson–Rubin, Wald form", _Q.NO_EFFECT, _WEAK + "anderson_rubin:wald", one_instrumented, "coefficients",
        is_robust=True, order=9, needs_columns=True),
    "kleibergen_k": _T("Kleibergen K", _Q.NO_EFFECT, _WEAK + "kleibergen:zero_coefficients", one_instrumented),
    "clr": _T("Conditional LR", _Q.NO_EFFECT, _WEAK + "clr:zero_coefficients", one_instrumented),
    "kleibergen_k_robust": _T(
        "Robust Kleibergen K", _Q.NO_EFFECT, _WEAK + "robust_k_clr:k_test", one_instrumented, "null",
        is_robust=True, is_only_robust=True, needs_columns=True),
    "clr_robust": _T(
        "Robust conditional LR", _Q.NO_EFFECT, _WEAK + "robust_k_clr:clr_test", one_instrumented, "null",
        is_robust=True, is_only_robust=True, needs_columns=True),
    "wild_anderson_rubin": _T(
        "Wild bootstrap Anderson–Rubin", _Q.NO_EFFECT, _WILD + "wild_anderson_rubin:zero_coefficients",
        one_instrumented, "draws", is_robust=True, order=1, needs_columns=True),
    "wild_t": _T(
        "Wild bootstrap t", _Q.BOOTSTRAP, _WILD + "wild_t:zero_coefficient", one_instrumented, "regressor's draws",
        is_robust=True, needs_columns=True, of_hypothesis=_WILD + "least_squares:hypothesis"),

    "system_overid_lr": _T("Likelihood ratio", _Q.SYSTEM, _SYSTEM + "overidentification_lr", takes="system"),
    "hansen_sargan": _T("Hansen–Sargan", _Q.SYSTEM, _SYSTEM + "hansen_sargan", takes="system"),
    "system_hansen_j": _T(
        "System Hansen J", _Q.SYSTEM, _SYSTEM + "hansen_j", takes="system",
        is_robust=True, has_classical_twin=True, order=1),
    "diagonal_covariance": _T("Diagonal covariance", _Q.CORRELATION, _SYSTEM + "diagonal_covariance", takes="system"),
    "no_autoregression": _T(
        "No autoregression", _Q.AUTOREGRESSION, _SYSTEM + "no_autoregression", takes="autoregression", is_robust=True),
    "wald": _T("Wald", _Q.HYPOTHESES, "inference.hypotheses:wald", takes="hypothesis", is_robust=True),
}
# fmt: on


def tests_taking(*kinds: str) -> dict[str, HypothesisTest]:
    return {name: row for name, row in TESTS.items() if row.takes in kinds}


def block_tests() -> dict[str, HypothesisTest]:
    return tests_taking(*get_args(BlockArgument))


def question_of(test: str) -> Question:
    return TESTS[test].question if test in TESTS else Question.OTHER
