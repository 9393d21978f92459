"""From what the columns hold to how each is read, or why it cannot be."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

from simeq.data.categories.meaning import number_in
from simeq.data.readers.cells.column_survey import NUMBERS, TIMES, Survey, looks_like_labels
from simeq.data.readers.cells.reading import Reading, Storage
from simeq.data.readers.cells.strings import Cell
from simeq.data.source import ColumnInfo
from simeq.errors import SimeqError, counted, listed

Verdict = tuple[Reading, str]  # with the column's fault, if any
AMBIGUOUS_MARKS = (Cell.POINT_OR_GROUP, Cell.COMMA_OR_GROUP)
_DATES = (Cell.DATE, Cell.DAY_FIRST, Cell.MONTH_FIRST, Cell.EITHER_FIRST)
_OR_TEXT = "or list the column under `text` if it holds labels"
_STRAY = f"Correct the cell, list it under the dataset's `na` if it marks a missing value, {_OR_TEXT}."


class _Fault(SimeqError):
    """The part of a message that follows the column's name. It concerns `cell`, which `against` contradict."""

    def __init__(self, text: str, cell: Cell | None = None, against: Iterable[Cell] = ()) -> None:
        super().__init__(text)
        self.cell, self.against = cell, tuple(against)


@dataclass(frozen=True)
class Marks:
    """What all the columns of a table show of its decimal mark."""

    points: int  # how many columns prove it
    commas: int
    delimiters: Collection[str | None]
    dispute: str = ""  # two shards that write one column with different marks


def marks_of(surveys: Iterable[Survey], delimiters: Collection[str | None]) -> Marks:
    numeric = [survey for survey in surveys if _form(survey) == "number"]
    disputes = (
        f'{point} has decimal points in "{survey.name}", and {comma} has decimal commas'
        for survey in numeric
        if (point := survey.origins.get(Cell.POINT)) and (comma := survey.origins.get(Cell.COMMA)) and point != comma
    )
    return Marks(
        sum(survey.counts[Cell.POINT] > survey.counts[Cell.COMMA] for survey in numeric),
        sum(survey.counts[Cell.COMMA] > survey.counts[Cell.POINT] for survey in numeric),
        delimiters,
        next(disputes, ""),
    )


def decide(surveys: Sequence[Survey], source: str, delimiter: str | None = None) -> list[Verdict]:
    """For the columns of one file, which settle each other's decimal mark."""
    marks = marks_of(surveys, [delimiter])
    return [verdict_on(survey, source, lambda: marks) for survey in surveys]


def heeds_other_columns(survey: Survey, delimiter: str | None) -> bool:
    """Whether the other columns of its file could change its verdict, by what they show of the decimal mark."""
    # Only whether each count is zero matters, and which is the greater.
    possible = (Marks(points, commas, [delimiter]) for points, commas in product(range(3), repeat=2))
    return len({verdict_on(survey, "", partial(replace, marks)) for marks in possible}) > 1


def verdict_on(survey: Survey, source: str, marks: Callable[[], Marks]) -> Verdict:
    """A fault names `source`, unless the survey knows which shard is to blame."""
    try:
        return _reading(survey, marks), ""
    except _Fault as fault:
        source = survey.origins.get(fault.cell, source) if fault.cell else source
        others = (other for cell in fault.against if (other := survey.origins.get(cell, source)) != source)
        contrast = next((f" The column's shards are read as one, and {other} differs." for other in others), "")
        reading = Reading("time" if _form(survey) == "time" else "number")
        return reading, f'{source}, column "{survey.name}"{fault}{contrast}'


def reads_alike(survey: Survey, own: Reading, other: Reading) -> bool:
    """Whether the surveyed cells, which `own` reads without a fault, get the same values from `other`."""
    if own.form == "empty":
        return other.form != "text" or not survey.counts[Cell.MISSING_NUMBER]
    return (
        (own.form, own.keeps_markers) == (other.form, other.keeps_markers)
        and (own.decimal == other.decimal or not survey.count(Cell.POINT, Cell.COMMA, *AMBIGUOUS_MARKS))
        and (own.date_order == other.date_order or not survey.counts[Cell.EITHER_FIRST])
    )


def conventions(columns: Iterable[tuple[Survey, Verdict]]) -> dict[str, str]:
    """What the report says of how numbers and dates were read."""
    marks, grouped, orders = set(), [], []
    for survey, (reading, fault) in columns:
        if reading.form == "number" and not fault:
            point = reading.decimal == "."
            if survey.count(Cell.POINT, Cell.COMMA, Cell.POINT_OR_GROUP if point else Cell.COMMA_OR_GROUP):
                marks.add("point" if point else "comma")
            if survey.count(Cell.COMMA_OR_GROUP if point else Cell.POINT_OR_GROUP):
                grouped.append(f"{'comma' if point else 'point'} in {survey.name}")
        elif reading.date_order and survey.count(Cell.DAY_FIRST, Cell.MONTH_FIRST, Cell.EITHER_FIRST):
            orders.append(f"{'day' if reading.date_order == 'dmy' else 'month'} first in {survey.name}")
    return {"decimal": " and ".join(sorted(marks)), "thousands": listed(grouped), "date order": listed(orders)}


def column_info(reading: Reading, fault: str, storage: Storage, label: str = "") -> ColumnInfo:
    if storage.order is not None and reading.form == "text" and not fault:
        return replace(category_info(storage.order, storage.is_ordered), label=label, order_fault=storage.order_fault)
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
        is_listed=reading.is_listed,
        value_labels=storage.value_labels,
    )


def category_info(order: tuple[str, ...], is_ordered: bool) -> ColumnInfo:
    is_numeric = bool(order) and all(number_in(level) is not None for level in order)
    return ColumnInfo("text", order=order, is_category=True, is_numeric_category=is_numeric, is_ordered=is_ordered)


def _form(survey: Survey) -> str:
    if survey.name in survey.options.text or looks_like_labels(survey):
        return "text"
    numbers, times = survey.count(*NUMBERS, Cell.DECORATED), survey.count(*TIMES)
    return "time" if times > numbers else "number" if numbers else "empty"


def _reading(survey: Survey, marks: Callable[[], Marks]) -> Reading:
    if survey.unusable:
        raise _Fault(f": its type, {survey.unusable}, cannot be used. Convert it to numbers, text or dates.")
    if survey.undecoded:
        row, text = survey.undecoded
        raise _Fault(
            f', row {row}: "{text[:60]}" has bytes that are no text in the file\'s encoding. '
            "Set the dataset's `encoding`, or correct the cell."
        )
    form = _form(survey)
    if form == "text":
        only_words = bool(survey.counts[Cell.WORD]) and not survey.count(*NUMBERS)
        is_listed = survey.name in survey.options.text
        return Reading("text", keeps_markers=only_words and is_listed, is_listed=is_listed)
    if form == "empty":
        return Reading("empty")
    if form == "time":
        return Reading("time", date_order=_date_order(survey), is_aware=survey.n_zoned == survey.count(*TIMES))
    complaint = f"is not a number, but the column holds {_numbers_in(survey)}. {_STRAY}"
    _refuse(survey, [Cell.WORD, *TIMES], complaint, NUMBERS)
    _refuse(survey, [Cell.DECORATED], f"is not a plain number. Save the column without symbols or units, {_OR_TEXT}.")
    if survey.only_integers and survey.largest >= 2.0**63:
        raise _Fault(f": its whole numbers are too long to be held exactly. Rescale them, {_OR_TEXT}.")
    if survey.only_integers and survey.largest >= 2.0**53:
        return Reading("whole")
    return Reading("number", decimal=_decimal(survey, marks))


def _numbers_in(survey: Survey) -> str:
    return counted(survey.count(*NUMBERS, Cell.DECORATED), "number")


def _refuse(survey: Survey, cells: Iterable[Cell], complaint: str, against: Iterable[Cell] = ()) -> None:
    """Raise at the first cell of these classes, if there is one."""
    present = [cell for cell in cells if survey.counts[cell]]
    if found := [(*survey.first[cell], cell) for cell in present if cell in survey.first]:
        row, text, cell = min(found)
        raise _Fault(f', row {row}: "{text if len(text) <= 60 else text[:57] + "..."}" {complaint}', cell, against)
    if present:  # plain numbers and typed cells are only counted
        raise _Fault(f": a cell {complaint}", present[0], against)


def _decimal(survey: Survey, marks: Callable[[], Marks]) -> str:
    counts, options = survey.counts, survey.options
    mark = options.decimal or {",": ".", ".": ","}.get(options.thousands or "")
    if not mark and survey.count(*AMBIGUOUS_MARKS) and (dispute := marks().dispute):
        _refuse(survey, AMBIGUOUS_MARKS, f"is ambiguous: {dispute}. Save all shards with one decimal mark.")
    if not mark and survey.count(Cell.POINT, Cell.COMMA):
        mark = "," if counts[Cell.COMMA] > counts[Cell.POINT] and marks().commas >= marks().points else "."
    if mark:
        name, other = ("point", Cell.COMMA) if mark == "." else ("comma", Cell.POINT)
        remedy = f"Correct the cell, set the dataset's `decimal`, {_OR_TEXT}."
        _refuse(
            survey, [other], f"is not a number where the decimal mark is a {name}. {remedy}", [Cell.POINT, Cell.COMMA]
        )
        return mark
    if not survey.count(Cell.POINT_OR_GROUP, Cell.COMMA_OR_GROUP):
        return "."
    points, commas, delimiters = marks().points, marks().commas, marks().delimiters
    if commas and not points and ({None, ","}.isdisjoint(delimiters) or not counts[Cell.POINT_OR_GROUP]):
        return ","
    if points and not commas:
        return "."
    if counts[Cell.COMMA_OR_GROUP] or ";" in delimiters or commas > points:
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
    complaint = f"is not a {unit}, but the column holds {counted(survey.count(*usual), unit)}. {_STRAY}"
    _refuse(survey, strays, complaint, usual)
    order = survey.options.date_order
    if not order and survey.count(Cell.DAY_FIRST, Cell.MONTH_FIRST):
        order = "dmy" if survey.counts[Cell.DAY_FIRST] >= survey.counts[Cell.MONTH_FIRST] else "mdy"
    if not order:
        remedy = "Set the dataset's `date_order` to dmy or mdy."
        _refuse(survey, [Cell.EITHER_FIRST], f"is ambiguous: the day or the month may come first. {remedy}")
        return None
    first, other = ("day", Cell.MONTH_FIRST) if order == "dmy" else ("month", Cell.DAY_FIRST)
    complaint = f"is no date where the {first} comes first. Correct it, or check `date_order`."
    _refuse(survey, [other], complaint, [Cell.DAY_FIRST, Cell.MONTH_FIRST])
    return order
