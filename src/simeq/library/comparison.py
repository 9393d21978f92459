"""Several results side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from simeq.errors import SimeqError, counted
from simeq.report.content.estimate_tables import comparison_table
from simeq.report.content.long_tables import COLUMNS, coefficient_rows
from simeq.report.writers import html_tables, notebook, plain_text
from simeq.report.writers.file_names import stem
from simeq.shared.results import ModelResult

if TYPE_CHECKING:
    import pandas as pd


class Comparison:
    """Shows as a table in a terminal and in a notebook."""

    def __init__(self, results: Sequence[ModelResult], names: Sequence[str]) -> None:
        if not results:
            raise SimeqError("there is nothing to compare. Give at least one result.")
        if len(names) != len(results) or len(set(names)) != len(names):
            raise SimeqError(
                f"{counted(len(results), 'result')} and {counted(len(set(names)), 'distinct name')} were given. "
                "Give each result a name of its own."
            )
        self._results = dict(zip(map(str, names), results, strict=True))
        self._table = comparison_table(results, list(self._results))

    def __repr__(self) -> str:
        return plain_text.as_text(self._table)

    def _repr_html_(self) -> str:
        return notebook.styled(html_tables.as_html(self._table))

    def to_latex(self, caption: str = "Models compared", label: str = "comparison") -> str:
        """A booktabs table to paste into a document. It is referred to as `tab:<label>`."""
        from simeq.report.writers import latex, templating

        data = latex.table_data(self._table, stem(label), caption)
        return templating.Templates().render("table.tex.j2", table=data, standalone=False)

    def to_frame(self) -> "pd.DataFrame":
        """The columns of coefficients.csv, at full precision, with each result's name as its `model`."""
        import pandas as pd

        rows = [row | {"model": name} for name, result in self._results.items() for row in coefficient_rows(result)]
        columns = COLUMNS["coefficients"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[columns.index("estimate") :], float))
