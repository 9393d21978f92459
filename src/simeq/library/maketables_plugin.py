"""The plug-in interface by which `maketables` reads a result. Nothing here imports that package."""

from abc import ABC, abstractmethod
from typing import Any

import pandas as pd

from simeq.catalogue.questions import Question
from simeq.catalogue.tests import TESTS
from simeq.report.content.coefficients import coefficients
from simeq.report.content.estimate_tables import covariance_of
from simeq.shared.results import ModelResult

_COLUMNS = ["b", "se", "t", "p", "ci95l", "ci95u"]
_MEASURES = {"N": "n_obs", "ll": "loglik", "r2_within": "r2"}
_FIRST_STAGE_F = "fstat_1st"


class ReadByMaketables(ABC):
    """It shows the first estimator. A system is one column, with terms named as in `demand[price]`."""

    estimator: str

    @abstractmethod
    def _at_level(self, level: float) -> ModelResult:
        """With the estimates of `estimator` alone."""

    @property
    @abstractmethod
    def _tested(self) -> ModelResult: ...

    @property
    def __maketables_coef_table__(self) -> pd.DataFrame:
        record = self._at_level(0.95)
        found = list(coefficients(record))
        names = [f"{c.equation}[{c.term}]" if record.description.is_system else c.term for c in found]
        return pd.DataFrame([c.inference for c in found], pd.Index(names, name="Coefficient"), _COLUMNS, dtype=float)

    @property
    def __maketables_depvar__(self) -> str:
        return ", ".join(dict.fromkeys(equation.dependent for equation in self._at_level(0.95).equations))

    @property
    def __maketables_fixef_string__(self) -> str | None:
        return "+".join(self._absorbed) or None

    @property
    def __maketables_var_labels__(self) -> dict[str, str]:
        return dict(self._at_level(0.95).labels)

    @property
    def __maketables_default_stat_keys__(self) -> list[str]:
        return ["N", "r2_within" if self._absorbed else "r2"]

    def __maketables_stat__(self, key: str) -> Any:
        """By its names, and by those of a paper's table. None where there is not exactly one value."""
        record = self._at_level(0.95)
        if key == "se_type":
            return covariance_of(record)
        if key == ("r2" if self._absorbed else "r2_within"):
            return None  # with absorbed effects ours is within them, and other packages' `r2` is not
        name = _MEASURES.get(key, key)
        values = {value for estimate in record.estimates for _, own, value in estimate.fit if own == name}
        if values:
            return values.pop() if len(values) == 1 else None
        if key == _FIRST_STAGE_F:
            strengths = (test for test, row in TESTS.items() if row.question is Question.STRENGTH)
            key = next(test for test in strengths if TESTS[test].ignores_other_regressors)
        return self._printed(key)

    @property
    def _absorbed(self) -> list[str]:
        sample = self._at_level(0.95).sample
        return list(sample.absorbed) if sample else []

    def _printed(self, name: str) -> str | None:
        from simeq.report.content.inference_tables import CONSTANT_VARIANCE
        from simeq.report.content.paper.columns import columns_of
        from simeq.report.content.paper.footer import Footer
        from simeq.report.content.printed_table import Footnotes
        from simeq.study.keys.paper_table import ColumnKeys, PaperTableKeys
        from simeq.study.paper_tables import statistic_names

        if name not in statistic_names():
            return None
        record, footnotes = self._tested, Footnotes()
        keys = PaperTableKeys(columns=[ColumnKeys(model=record.description.name, estimator=self.estimator)])
        rows = Footer(columns_of(keys, [record]), None, footnotes, str).rows(name, "")
        texts = [cell.text for row in rows for cell in row.cells[1:]]
        if len(texts) != 1 or not texts[0]:
            return None
        return texts[0] + " (constant variance)" * any(CONSTANT_VARIANCE in line for line in footnotes.lines())
