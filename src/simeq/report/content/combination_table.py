"""The table of a model's combinations of coefficients."""

from simeq.report.content import leading
from simeq.report.content.coefficients import combinations
from simeq.report.content.estimate_tables import STARS, covariance_of
from simeq.report.content.printed_table import Cell, Panel, Table, estimate_rows
from simeq.shared.results import ModelResult


def combination_table(result: ModelResult) -> Table | None:
    found = {(each.term, each.estimator): each.inference for each in combinations(result)}
    if not found:
        return None
    texts = {each.name: each.text for each in result.findings.combinations}
    estimators = [name for name in leading.estimators(result) if any(key[1] == name for key in found)]
    rows = [row for name in texts for row in estimate_rows(Cell(name), [found.get((name, e)) for e in estimators])]
    notes = [
        "; ".join(f"{name} = {text}" for name, text in texts.items()) + ".",
        f"Delta-method standard errors in parentheses: {covariance_of(result)}. {STARS}",
    ]
    columns = ["", *(leading.estimator_name(result, name) for name in estimators)]
    return Table("Combinations of coefficients", columns, [Panel("", rows)], notes)
