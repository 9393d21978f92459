"""Several results side by side."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from simeq.errors import SimeqError, counted
from simeq.report.content.estimate_tables import comparison_table
from simeq.report.content.long_tables import COLUMNS, coefficient_rows
from simeq.report.writers import html_tables, notebook, plain_text
from simeq.report.writers.csv_files import as_csv
from simeq.report.writers.file_names import stem
from simeq.report.writers.markdown import as_markdown
from simeq.shared.results import ModelResult
from simeq.study.keys.paper_table import PaperTableKeys

if TYPE_CHECKING:
    import pandas as pd

File = str | PathLike[str]


class Comparison:
    """Shows as a table in a terminal and in a notebook."""

    def __init__(
        self, results: Sequence[ModelResult], names: Sequence[str], keys: PaperTableKeys | None = None
    ) -> None:
        if not results:
            raise SimeqError("there is nothing to compare. Give at least one result.")
        if len(names) != len(results) or len(set(names)) != len(names):
            raise SimeqError(
                f"{counted(len(results), 'result')} and {counted(len(set(names)), 'distinct name')} were given. "
                "Give each result a name of its own."
            )
        self._results = dict(zip(map(str, names), results, strict=True))
        if keys is None:
            self._table = comparison_table(results, list(self._results))
        else:
            from simeq.report.content.paper.table import paper_table

            named = [replace(r, description=replace(r.description, name=name)) for name, r in self._results.items()]
            self._table = paper_table("Models compared", keys, named)

    def __repr__(self) -> str:
        return plain_text.as_text(self._table)

    def _repr_html_(self) -> str:
        return notebook.styled(html_tables.as_html(self._table))

    def to_latex(self, caption: str | None = None, label: str = "comparison") -> str:
        """A booktabs table to paste into a document. It is referred to as `tab:<label>`."""
        from simeq.report.writers import latex, templating

        data = latex.table_data(self._table, stem(label), self._table.title if caption is None else caption)
        return templating.Templates().render("table.tex.j2", table=data, standalone=False)

    def to_markdown(self, path: File | None = None) -> str:
        """The text, which is also written to `path` if one is given."""
        return _written(as_markdown(self._table), path)

    def to_csv(self, path: File | None = None) -> str:
        """The cells as they are printed, which are also written to `path` if one is given."""
        return _written(as_csv(self._table), path)

    def to_docx(self, path: File) -> None:
        """Writes a Word document."""
        from simeq.report.writers.word import as_docx

        Path(path).write_bytes(as_docx(self._table))

    def to_frame(self) -> "pd.DataFrame":
        """The columns of coefficients.csv, at full precision, with each result's name as its `model`."""
        import pandas as pd

        rows = [row | {"model": name} for name, result in self._results.items() for row in coefficient_rows(result)]
        columns = COLUMNS["coefficients"]
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[columns.index("estimate") :], float))


def _written(text: str, path: File | None) -> str:
    if path is not None:
        Path(path).write_text(text, encoding="utf-8", errors="replace", newline="")
    return text
