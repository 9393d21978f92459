"""The statistics under a paper's table: measures of fit, tests and confidence sets."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from simeq.catalogue.measures import COUNTS
from simeq.catalogue.questions import Question
from simeq.catalogue.sets import SETS
from simeq.catalogue.tests import TESTS, question_of
from simeq.report.content import formats, glossary, leading
from simeq.report.content.inference_tables import CONSTANT_VARIANCE, p_value_of, set_cautions
from simeq.report.content.paper.columns import Column, by_columns
from simeq.report.content.printed_table import Cell, Footnotes, Row, numeral
from simeq.shared.results import Statistic
from simeq.study.paper_tables import MEAN, PARTIAL_R2

_OF_ANY_ESTIMATOR = (
    Question.SYSTEM,
    Question.CORRELATION,
    Question.AUTOREGRESSION,
    Question.HYPOTHESES,
    Question.OTHER,
)
_WITHIN = "Within the absorbed effects."


@dataclass
class Footer:
    columns: Sequence[Column]
    digits: int | None
    footnotes: Footnotes
    term_label: Callable[[str], str]

    def usual_names(self) -> dict[str, str]:
        """Rows, clusters, and each column's leading test of strength."""
        measures = dict.fromkeys(name for column in self.columns for name in column.measures(column.estimator))
        ways = [name for name in measures if name.startswith("n_clusters[")]
        one_way = (column.measures(column.estimator).keys() for column in self.columns)
        clusters = ["n_clusters"] * any("n_clusters" in names and names.isdisjoint(ways) for names in one_way)
        instrumented = (column for column in self.columns if column.has_instruments)
        tests = (leading.statistic(column.result, column.equation.name, Question.STRENGTH) for column in instrumented)
        return dict.fromkeys(["n_obs", *clusters, *ways, *(test.test for test in tests if test)], "")

    def rows(self, name: str, label: str) -> list[Row]:
        """One, or one for each regressor or hypothesis."""
        if name == MEAN:
            return self._by_term(label or "Mean of the dependent variable", name, map(self._mean, self.columns))
        if name == PARTIAL_R2:
            return self._by_term(label or "First-stage partial R²", name, map(self._partial_r2, self.columns))
        if name.endswith("_set") and (method := name.removesuffix("_set")) in SETS:
            level = by_columns(self.columns, lambda column: formats.percent(column.result.description.level))
            label = label or f"{glossary.test_name(method)} {level} set"
            return self._by_term(label, method, (self._sets(column, method) for column in self.columns))
        if (test := name if name in TESTS else name.removesuffix("_p")) in TESTS:
            label = label or glossary.full_name(test) + ", p-value" * (test != name)
            return self._by_term(label, test, (self._tests(column, test, test != name) for column in self.columns))
        values = [column.measures(column.estimator).get(name) for column in self.columns]
        return [self.measure_row(name, label, values)]

    def measure_row(self, name: str, label: str, values: Sequence[float | None]) -> Row:
        is_within = [
            name == "r2" and bool(column.result.sample and column.result.sample.absorbed) for column in self.columns
        ]
        is_said = all(is_within) and not label
        cells = []
        for value, within in zip(values, is_within, strict=True):
            if value is None or name.partition("[")[0] in COUNTS:
                cells.append(Cell(formats.number(value, 0)))  # centred, since on the point it would stand far left
            else:
                text = formats.number(value, 4) if name == "kappa" else formats.visible(value, self.digits)
                cells.append(numeral(text, self.footnotes.sign(_WITHIN * (within and not is_said))))
        return self._row(label or "Within " * is_said + glossary.measure_name(name), name, cells)

    def _by_term(self, label: str, name: str, found: Iterable[dict[str, Cell]]) -> list[Row]:
        by_column = list(found)
        terms = dict.fromkeys(term for cells in by_column for term in cells)
        regressors = {"", *(term for column in self.columns for term in column.equation.endogenous)}
        if max(map(len, by_column)) <= 1 and regressors.issuperset(terms):  # a hypothesis must be named
            return [self._row(label, name, [next(iter(cells.values()), Cell()) for cells in by_column])]
        return [
            self._row(label + f": {self.term_label(term)}" * bool(term), name, [c.get(term, Cell()) for c in by_column])
            for term in terms
        ]

    def _row(self, label: str, name: str, cells: list[Cell]) -> Row:
        if any(cell.text for cell in cells):
            return Row([Cell(label), *cells])
        reason = next(filter(None, (column.reason_against(name) for column in self.columns)), "")
        note = f"Not available: {glossary.in_words(reason)}" if reason else "It applies to none of these columns."
        return Row([Cell(label, mark=self.footnotes.sign(note)), *cells])

    def _mean(self, column: Column) -> dict[str, Cell]:
        sample, n_obs = column.result.sample, column.measures(column.estimator).get("n_obs")
        means = {each.term: each.mean for each in sample.terms} if sample else {}
        if sample is None or column.equation.dependent not in means:
            return {}
        note = f"Over {sample.n_obs:,} observations, some of which have no period before them."
        mark = self.footnotes.sign(note * (n_obs not in (None, sample.n_obs)))
        return {"": numeral(formats.visible(means[column.equation.dependent], self.digits), mark)}

    def _partial_r2(self, column: Column) -> dict[str, Cell]:
        form = column.form
        return {
            term: numeral(formats.visible(value, self.digits))
            for equation, term, value in (form.partial_r2 if form and column.has_instruments else ())
            if equation == column.equation.name
        }

    def _sets(self, column: Column, method: str) -> dict[str, Cell]:
        result, cells = column.result, {}
        for each in result.findings.sets if column.has_instruments else ():
            if (each.equation, each.method) == (
                column.equation.name,
                method,
            ) and each.term in column.equation.endogenous:
                cautions = [*filter(None, set_cautions(result, each))]
                if not cautions and (proviso := leading.proviso(result, [each])):
                    cautions = [f"It allows for weak instruments{proviso}."]
                cautions += [self._source(column, test) for test in self._found(column, method, each.term)][:1]
                text = formats.interval_set(each.intervals, self.digits)
                cells[each.term] = Cell(text, mark=self.footnotes.sign(*cautions))
        return cells

    def _tests(self, column: Column, name: str, as_p_value: bool) -> dict[str, Cell]:
        cells = {}
        for term in dict.fromkeys(each.term for each in self._found(column, name)):
            test = self._found(column, name, term)[0]
            if text := p_value_of(test) if as_p_value else formats.statistic(test.statistic):
                draws = test.note * (as_p_value and leading.is_bootstrapped(test))
                notes = (CONSTANT_VARIANCE * test.assumes_constant_variance, self._source(column, test), draws)
                cells[term] = numeral(text, self.footnotes.sign(*notes))
        return cells

    def _found(self, column: Column, name: str, term: str | None = None) -> list[Statistic]:
        """A test's rows that bear on a column, with those of its own estimator first."""
        takes_all = column.has_instruments or not column.equation.endogenous or question_of(name) in _OF_ANY_ESTIMATOR
        found = (
            each
            for each in column.result.findings.statistics
            if each.test == name and each.equation in ("", column.equation.name) and term in (None, each.term)
            if takes_all or each.estimator == column.estimator
        )
        return sorted(found, key=lambda each: each.estimator != column.estimator)

    def _source(self, column: Column, test: Statistic) -> str:
        is_plain = not test.estimator or {column.estimator, *column.by_panel.values()} == {test.estimator}
        return "" if is_plain else f"From {leading.estimator_name(column.result, test.estimator)}."
