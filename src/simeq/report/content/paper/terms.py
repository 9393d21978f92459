"""Which coefficients a paper's table prints, under which labels, and which it only marks with Yes and No."""

from collections import Counter
from collections.abc import Iterable, Sequence

from simeq.report.content.categories import dummies_among, effect_rows, effects_of
from simeq.report.content.paper.columns import Column
from simeq.report.content.printed_table import Cell, Footnotes, Row
from simeq.study.keys.paper_table import PaperTableKeys
from simeq.study.paper_tables import unknown
from simeq.study.term_names import covers, factors_of, has_level, term_key

_AS_NUMBER = "As a number, not as a set of effects."


class Terms:
    def __init__(self, keys: PaperTableKeys, columns: Sequence[Column]) -> None:
        self._keys, self._columns = keys, columns
        self._labels = {term: label for column in reversed(columns) for term, label in column.result.labels.items()}
        self._repeated = {label for label, count in Counter(self._labels.values()).items() if count > 1}
        self.instruments = _distinct(c.equation.excluded for c in columns if c.has_instruments)
        self.dropped: list[str] = []  # asked for, and in a formula, but in no estimate
        self.is_usual = keys.terms is None
        self.shown = self._usual() if keys.terms is None else self._asked(keys.terms)

    def label(self, term: str) -> str:
        """The table's own, or else the data's."""
        label = self._labels.get(term, "")
        return self.shown.get(term) or (f"{label} ({term})" if label in self._repeated else label or term)

    def indicator_rows(self, footnotes: Footnotes) -> list[Row]:
        if self._keys.indicators is not None:
            return [self._indicator(label, names, footnotes) for label, names in self._keys.indicators.items()]
        found = [None if c.result.failure else effects_of(c.result, c.equation) for c in self._columns]
        hidden = {
            key
            for effects in found
            for key, effect in (effects or {}).items()
            if not effect.dummies or not self.shown.keys() >= set(effect.dummies)
        }
        return effect_rows([each and {key: each[key] for key in each if key in hidden} for each in found])

    def _usual(self) -> dict[str, str]:
        equations = [column.equation for column in self._columns]
        indicated = [name for names in (self._keys.indicators or {}).values() for name in names]
        dummies = {name for c in self._columns for name in dummies_among(c.result, c.equation.controls)}
        controls = (
            name
            for name in _distinct(equation.controls for equation in equations)
            if name != "Intercept" and name not in dummies and not any(covers(each, name) for each in indicated)
        )
        scaled = (c.equation.dependent for c in self._columns if c.equation.dependent in c.estimates(c.estimator))
        return dict.fromkeys([*scaled, *_distinct(equation.endogenous for equation in equations), *controls], "")

    def _asked(self, asked: dict[str, str]) -> dict[str, str]:
        forms = (form.coefficients.rows for c in self._columns if (form := c.form))
        estimated = (column.estimates(name) for column in self._columns for name in column.by_panel.values())
        regressors = ((c.equation.dependent, *c.equation.endogenous, *c.equation.controls) for c in self._columns)
        known = _distinct([*regressors, *estimated, *forms])
        shown = {}
        for wanted, label in asked.items():
            names = [wanted] if wanted in known else [name for name in known if covers(wanted, name)]
            if not names and has_level(wanted):
                levels = [name for name in known if term_key(name) == term_key(wanted)]
                raise unknown("terms: no column has a coefficient (and a reference level has none) for", wanted, levels)
            self.dropped += [label or wanted] * (not names)
            for name in names:
                is_one_of_many = label and has_level(name) and not has_level(wanted)
                shown[name] = f"{label}: {self._level(name)}" if is_one_of_many else label
        return shown

    def _level(self, name: str) -> str:
        if label := self._labels.get(name):  # with value labels: "Region: south"
            return " × ".join(part.partition(": ")[2] for part in label.split(" × ") if ": " in part)
        return " × ".join(factor.level for factor in factors_of(name) if factor.level is not None)

    def _indicator(self, label: str, names: list[str], footnotes: Footnotes) -> Row:
        by_name = [self._forms(name) for name in names]
        cells = [Cell(label)]
        for column, forms in zip(self._columns, zip(*by_name, strict=True), strict=True):
            is_odd = any(form == "number" and "effects" in row for form, row in zip(forms, by_name, strict=True))
            text = "Yes" if all(forms) else "Some" if any(forms) else "No"
            cells.append(Cell() if column.result.failure else Cell(text, mark=footnotes.sign(_AS_NUMBER * is_odd)))
        return Row(cells)

    def _forms(self, wanted: str) -> list[str]:
        """How each column has a term: as `effects`, as a `number`, or not at all.

        Instruments count only where no column has it as a regressor, since Yes would then mean two things.
        """

        def form(names: Iterable[str]) -> str:
            found = [name for name in names if covers(wanted, name)]
            return "effects" if any(map(has_level, found)) else "number" * bool(found)

        def absorbs(column: Column) -> bool:
            effects = column.result.sample.absorbed if column.result.sample else ()
            return any(covers(wanted, e) if has_level(wanted) else term_key(wanted) == term_key(e) for e in effects)

        columns = self._columns
        forms = ["effects" if absorbs(c) else form([*c.equation.endogenous, *c.equation.controls]) for c in columns]
        if not any(forms):
            forms = [form(c.equation.excluded) * c.has_instruments for c in columns]
        if not any(forms) and has_level(wanted):
            raise unknown("indicators: no column has", wanted, _distinct(c.equation.controls for c in columns))
        return forms


def _distinct(groups: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for group in groups for name in group))
