"""The columns of a paper's table: one equation of one model each."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from simeq.catalogue.estimators import is_autoregressive, uses_instruments
from simeq.report.content import formats, leading
from simeq.report.content.coefficients import Inference, coefficients, combinations, infer
from simeq.shared.results import EquationSummary, ModelResult, ReducedForm
from simeq.study import options
from simeq.study.keys.paper_table import PaperTableKeys
from simeq.study.paper_tables import STAGES, chosen, panels_of

_NOT_ESTIMATED = EquationSummary("", "", (), (), ())


@dataclass
class Column:
    result: ModelResult
    equation: EquationSummary
    label: str
    estimator: str  # whose statistics the footer has
    by_panel: dict[str, str]  # the estimator that it shows in each panel of estimates; a sole panel may have no name
    has_stages: bool  # the table's only panels that use instruments are first stages or the reduced form

    @cached_property
    def has_instruments(self) -> bool:
        """Whether the first stage, and the tests of the instruments, bear on any of its estimates."""
        shown = (name for name in (self.estimator, *self.by_panel.values()) if name)
        return self.has_stages or any(uses_instruments(name) and not is_autoregressive(name) for name in shown)

    @property
    def form(self) -> ReducedForm | None:
        return self.result.form_of(self.equation.name)

    def estimates(self, estimator: str | None) -> dict[str, Inference]:
        return self._estimates.get(estimator or "", {})

    def regression_on_instruments(self, dependent: str) -> dict[str, Inference]:
        form, level = self.form, self.result.description.level
        if form is None or dependent not in form.coefficients.columns:
            return {}
        j = form.coefficients.columns.index(dependent)
        numbers = zip(form.coefficients.rows, form.coefficients.values[:, j], form.std_errors[:, j], strict=True)
        return {term: infer(float(value), float(error), form.df, level) for term, value, error in numbers}

    def measures(self, estimator: str | None) -> dict[str, float]:
        fits = (each.fit for each in self.result.estimates if each.estimator == estimator)
        return {name: value for fit in fits for owner, name, value in fit if owner in ("", self.equation.name)}

    def reason_against(self, name: str) -> str:
        """Why an estimator, a test or a set is withheld, if it is."""
        withheld = (each for each in self.result.findings.withheld if each.equation in ("", self.equation.name))
        return next((each.reason for each in withheld if each.name == name), "")

    @cached_property
    def _estimates(self) -> dict[str, dict[str, Inference]]:
        found: dict[str, dict[str, Inference]] = {}
        for each in (*coefficients(self.result), *combinations(self.result)):
            if each.equation == self.equation.name:
                found.setdefault(each.estimator, {})[each.term] = each.inference
        return found


def columns_of(keys: PaperTableKeys, results: Sequence[ModelResult]) -> list[Column]:
    by_name = {result.description.name: result for result in results}
    panels = [name for name in panels_of(keys) if name not in STAGES]
    only_stages = not keys.panels.keys().isdisjoint(STAGES) and not any(map(uses_instruments, panels))
    columns = []
    for given, description in chosen(keys, [result.description for result in results]):
        result, own = by_name[description.name], options.estimator(given.estimator) if given.estimator else ""
        asked = {*leading.estimators(result), *(each.name for each in result.findings.withheld)}
        by_panel = {name: name for name in panels if name in asked}
        if own and panels and own not in panels:
            by_panel[min(panels, key=lambda name: uses_instruments(name) != uses_instruments(own))] = own
        estimator = own or min(by_panel.values(), key=lambda e: not uses_instruments(e), default="")
        estimator = estimator or leading.estimator(result)
        equations = [each for each in result.equations if given.equation in (None, each.name)] or [_NOT_ESTIMATED]
        for equation in equations:
            choices = description.choices.values() if given.model == description.grid else ()
            parts = [*(choices if given.label is None else [given.label]), equation.name * (len(equations) > 1)]
            label = ", ".join(filter(None, parts))
            shown = by_panel if keys.panels else {"": estimator}
            columns.append(Column(result, equation, label, estimator, shown, only_stages and not own))
    return columns


def by_columns(columns: Sequence[Column], fact: Callable[[Column], str]) -> str:
    """`robust`, or `robust in (1)–(3) and (5); classical in (4)`."""
    places: dict[str, list[int]] = {}
    for number, column in enumerate(columns, 1):
        if not column.result.failure:
            places.setdefault(fact(column), []).append(number)
    if len(places) == 1:
        return next(iter(places))
    return "; ".join(f"{text} in {_ranges(numbers)}" for text, numbers in places.items())


def _ranges(numbers: Iterable[int]) -> str:
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0]))
    return formats.joined((f"({run[0]})" + f"–({run[-1]})" * (len(run) > 1) for run in runs), 10_000)
