"""Uses of a table's columns that are valid, but are more likely a slip."""

import re
from collections.abc import Iterator, Mapping

from simeq.data.categories.levels import Levels, as_text, distinct
from simeq.data.evaluate import as_numbers, evaluate
from simeq.data.interpret import unwrapped
from simeq.data.source import ColumnInfo, Labels
from simeq.data.table import Table
from simeq.errors import suggestion
from simeq.shared.tree import Node, call
from simeq.study.spec import Factor, SampleSpec

_ROWS = 1 << 16
_MOST_SUGGESTED = 1000
_FEW_CATEGORIES = 10
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'\s]*")
# Such as 2400 p, 2400(e), 12.5†, <5 and p 2400.
_FLAGGED = re.compile(rf"{_NUMBER.pattern}[^\d]{{1,6}}|(?:[<>≤≥~≈*]=?|[a-z]\s|\(\w\))\s*{_NUMBER.pattern}")


def doubts(table: Table, spec: SampleSpec, levels: Mapping[str, Levels]) -> dict[str, tuple[str, ...]]:
    """The warnings by factor. Under "" are those that concern every model of the sample."""
    found = {
        key: (*_absent_labels(table, factor.tree), *_unmeant_dummies(table, factor, levels.get(key)))
        for key, factor in spec.factors.items()
    }
    others = spec.trees[len(spec.factors) :]
    found[""] = (
        *(f"{source.name}: {text}" for source in table.sources for text in source.warnings),
        *(text for tree in others for text in _absent_labels(table, tree)),
    )
    return {key: texts for key, texts in found.items() if texts}


def _unmeant_dummies(table: Table, factor: Factor, levels: Levels | None) -> Iterator[str]:
    column, name = unwrapped(factor.tree), factor.tree.text
    if factor.categorical or levels is None or column.kind != "column":
        return
    info = table.stored(str(column.value))
    if info.is_time:
        yield (
            f"{name} holds dates or periods, and enters with a dummy for each. Write C({name}) if that is meant. "
            f"For a trend, write a number such as year({name})."
        )
    elif not info.is_listed and not (info.is_category and len(levels) <= _FEW_CATEGORIES):
        texts = [str(level).strip() for level in levels.tolist()]
        numbers = [text for text in texts if _NUMBER.fullmatch(text)]
        flagged = [text for text in texts if _FLAGGED.fullmatch(text) and not _NUMBER.fullmatch(text)]
        if flagged and 2 * (len(flagged) + len(numbers)) > len(texts):
            yield (
                f'"{column.value}" seems to hold numbers with flags, such as "{flagged[0]}", and enters with a dummy '
                f"for each. Save the column without the flags, or write C({name}) if they are labels."
            )


def _absent_labels(table: Table, tree: Node) -> Iterator[str]:
    for node in tree.walk():
        if node.kind != "call" or node.value not in ("==", "!="):
            continue
        for column, literal in (map(unwrapped, sides) for sides in (node.arguments, node.arguments[::-1])):
            if column.kind != "column" or literal.kind not in ("text", "number"):
                continue
            name = str(column.value)
            info = table.stored(name)
            if (literal.kind == "text" or info.is_category) and not _occurs(table, name, literal):
                hint = suggestion(str(literal.value), _some_labels(table, name, info))
                yield f"No row has {literal.text} in {name}.{hint} Correct or remove the comparison {node.text}."


def _occurs(table: Table, name: str, literal: Node) -> bool:
    """It reads only as far as the first such row."""
    test = table.interpret(call("==", Node("column", name), literal))
    for piece in table.pieces((key for key, _ in test.leaves), _ROWS):
        batch = piece.load()
        result = evaluate(test, lambda node, batch=batch: batch[str(node.value)], piece.length)  # type: ignore[misc]
        if (as_numbers(result, test) == 1).any():
            return True
    return False


def _some_labels(table: Table, name: str, info: ColumnInfo) -> list[str]:
    ((key, _),) = table.interpret(Node("column", name), "labels").leaves
    column = next(table.pieces([key], _ROWS)).load()[key]
    if not info.value_labels and not isinstance(column, Labels):
        return []
    labels = dict(info.value_labels)
    return [labels.get(level, level) for level in distinct(as_text(column))[:_MOST_SUGGESTED].tolist()]
