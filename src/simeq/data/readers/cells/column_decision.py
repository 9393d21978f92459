"""From what the columns hold to how each is read, or why it cannot be."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from simeq.data.categories.meaning import number_in
from simeq.data.readers.cells.column_survey import NUMBERS, TIMES, Survey, looks_like_labels
from simeq.data.readers.cells.reading import Reading, Storage
from simeq.data.readers.cells.strings import Cell
from simeq.data.source import ColumnInfo
from simeq.errors import SimeqError, counted

_DATES = (Cell.DATE, Cell.DAY_FIRST, Cell.MONTH_FIRST, Cell.EITHER_FIRST)
_OR_TEXT = "or list the column under `text` if it holds labels"
_STRAY = f"Correct the cell, list it under the dataset's `na` if it marks a missing value, {_OR_TEXT}."


class _Fault(SimeqError):
    """The part of a message that follows the column's name."""


def decide(surveys: Sequence[Survey], source: str, delimiter: str | None = None) -> list[tuple[Reading, str]]:
    """Each column's reading and fault. The columns of a table settle each other's decimal mark."""
    numeric = [survey for survey in surveys if _form(survey) == "number"]
    points = sum(survey.counts[Cell.POINT] > survey.counts[Cell.COMMA] for survey in numeric)
    commas = sum(survey.counts[Cell.COMMA] > survey.counts[Cell.POINT] for survey in numeric)
    verdicts = []
    for survey in surveys:
        try:
            verdicts.append((_reading(survey, points, commas, delimiter), ""))
        except _Fault as fault:
            form = Reading("time" if _form(survey) == "time" else "number")
            verdicts.append((form, f'{source}, column "{survey.name}"{fault}'))
    return verdicts


def column_info(reading: Reading, fault: str, storage: Storage, label: str = "") -> ColumnInfo:
    if storage.order is not None and not fault:
        return replace(category_info(storage.order, is_ordered=True), order_fault=storage.order_fault)
    is_number = reading.kind == "number" and not fault
    return ColumnInfo(
        reading.kind,
        label,
        fault,
        is_single=is_number and storage.bits < 64,
        is_half=is_number and storage.bits < 32,
        is_typed_text=is_number and storage.is_text,
        is_text=storage.is_text,
        is_time=reading.form == "time",
        has_offsets=reading.is_aware and not fault,
    )


def category_info(order: tuple[str, ...], is_ordered: bool) -> ColumnInfo:
    is_numeric = bool(order) and all(number_in(level) is not None for level in order)
    return ColumnInfo("text", order=order, is_category=True, is_numeric_category=is_numeric, is_ordered=is_ordered)


def _form(survey: Survey) -> str:
    if survey.name in survey.options.text or looks_like_labels(survey):
        return "text"
    numbers, times = survey.count(*NUMBERS, Cell.DECORATED), survey.count(*TIMES)
    return "time" if times > numbers else "number" if numbers else "empty"


def _reading(survey: Survey, points: int, commas: int, delimiter: str | None) -> Reading:
    if survey.unusable:
        raise _Fault(f": its type, {survey.unusable}, cannot be used. Convert it to numbers, text or dates.")
    form = _form(survey)
    if form == "text":
        only_words = bool(survey.counts[Cell.WORD]) and not survey.count(*NUMBERS)
        return Reading("text", keeps_markers=only_words and survey.name in survey.options.text)
    if form == "empty":
        return Reading("empty")
    if form == "time":
        return Reading("time", date_order=_date_order(survey), is_aware=survey.n_zoned == survey.count(*TIMES))
    _refuse(survey, [Cell.WORD, *TIMES], f"is not a number, but the column holds {_numbers_in(survey)}. {_STRAY}")
    _refuse(survey, [Cell.DECORATED], f"is not a plain number. Save the column without symbols or units, {_OR_TEXT}.")
    if survey.only_integers and survey.largest >= 2.0**63:
        raise _Fault(f": its whole numbers are too long to be held exactly. Rescale them, {_OR_TEXT}.")
    if survey.only_integers and survey.largest >= 2.0**53:
        return Reading("whole")
    return Reading("number", decimal=_decimal(survey, points, commas, delimiter))


def _numbers_in(survey: Survey) -> str:
    return counted(survey.count(*NUMBERS, Cell.DECORATED), "number")


def _refuse(survey: Survey, cells: Iterable[Cell], complaint: str) -> None:
    """Raise at the first cell of these classes, if there is one."""
    if found := [survey.first[cell] for cell in cells if cell in survey.first]:
        row, text = min(found)
        raise _Fault(f', row {row}: "{text if len(text) <= 60 else text[:57] + "..."}" {complaint}')


def _decimal(survey: Survey, points: int, commas: int, delimiter: str | None) -> str:
    """The column's decimal mark, given how many columns of the table prove each."""
    counts, options = survey.counts, survey.options
    mark = options.decimal or {",": ".", ".": ","}.get(options.thousands or "")
    if not mark and survey.count(Cell.POINT, Cell.COMMA):
        mark = "," if counts[Cell.COMMA] > counts[Cell.POINT] and commas >= points else "."
    if mark:
        name, other = ("point", Cell.COMMA) if mark == "." else ("comma", Cell.POINT)
        remedy = f"Correct the cell, set the dataset's `decimal`, {_OR_TEXT}."
        _refuse(survey, [other], f"is not a number where the decimal mark is a {name}. {remedy}")
        return mark
    if not survey.count(Cell.POINT_OR_GROUP, Cell.COMMA_OR_GROUP):
        return "."
    if commas and not points and (delimiter not in (None, ",") or not counts[Cell.POINT_OR_GROUP]):
        return ","
    if points and not commas:
        return "."
    if counts[Cell.COMMA_OR_GROUP] or delimiter == ";" or commas > points:
        _refuse(
            survey,
            [Cell.COMMA_OR_GROUP if counts[Cell.COMMA_OR_GROUP] else Cell.POINT_OR_GROUP],
            "is ambiguous: its mark may set off decimals or thousands. "
            'Set the dataset\'s `decimal` or `thousands` to "." or ",".',
        )
    return "."


def _date_order(survey: Survey) -> str | None:
    _refuse(survey, [Cell.SHORT_YEAR], f"has no century. Save the dates with four-digit years, {_OR_TEXT}.")
    units = [_DATES, [Cell.WEEK], [Cell.MONTH], [Cell.QUARTER], [Cell.HALF_YEAR]]
    usual = max(units, key=lambda cells: survey.count(*cells))
    strays = [cell for cell in Cell if cell >= Cell.PLAIN and cell not in usual]
    unit = usual[0].name.lower().replace("_", "-")
    _refuse(survey, strays, f"is not a {unit}, but the column holds {counted(survey.count(*usual), unit)}. {_STRAY}")
    order = survey.options.date_order
    if not order and survey.count(Cell.DAY_FIRST, Cell.MONTH_FIRST):
        order = "dmy" if survey.counts[Cell.DAY_FIRST] >= survey.counts[Cell.MONTH_FIRST] else "mdy"
    if not order:
        remedy = "Set the dataset's `date_order` to dmy or mdy."
        _refuse(survey, [Cell.EITHER_FIRST], f"is ambiguous: the day or the month may come first. {remedy}")
        return None
    first, other = ("day", Cell.MONTH_FIRST) if order == "dmy" else ("month", Cell.DAY_FIRST)
    _refuse(survey, [other], f"is no date where the {first} comes first. Correct it, or check `date_order`.")
    return order
