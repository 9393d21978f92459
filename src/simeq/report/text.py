"""Results as plain text."""

from simeq.records import ModelResult
from simeq.report.tables import coefficient_rows


def summary(result: ModelResult) -> str:
    return "\n".join("  ".join(str(cell) for cell in row.values()) for row in coefficient_rows(result))
