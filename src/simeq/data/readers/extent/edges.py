"""The rows at the top and the foot of a table that are no observations: units, codes, totals and notes."""

import re
from collections.abc import Callable, Container, Sequence
from functools import cache

from simeq.data.categories.meaning import number_in
from simeq.data.readers.extent.lines import Line, Pattern
from simeq.data.readers.extent.record import Record
from simeq.data.readers.extent.totals import Totals

TOTAL = (
    r"(?:(?:grand|sub|overall)[- ]?)?(?:totals?|sum|insgesamt|gesamt|summe|zusammen|totale|totaal|totalt|ensemble|razem"
    r"|ogółem|итого|всего|合計|合计|总计)"
)
_MEAN = r"(?:(?:un)?weighted |overall )?(?:means?|averages?|avg|mittelwert|durchschnitt|moyenne|promedio)"
_SUMMARY = re.compile(rf"(?i)(?:{TOTAL}|{_MEAN})\b|.* (?:total|average|mean)$")
_STATISTIC = re.compile(
    r"(?i)(?:all|median|min(?:imum)?|max(?:imum)?|count|n|obs(?:ervations)?|s\.?d|st(?:d|andard)?\.? ?(?:dev\w*)?"
    r"|variance)[.:]?"
)
_DESCRIPTION = re.compile(r"(?i).*:|(?:transform\w*|t?codes?|units?|multiplier|scale|series id|identifier|mnemonic)")
MOST_SUMMARIES = 8
_ALWAYS_SUMMED = 20_000  # rows; a longer table is read again for its totals only if its last rows give cause
_UNLIKELY, _UNLIKELY_IF_SUSPECT = 1e-4, 0.02


def count_top(first: Sequence[Line], pattern: Pattern, record: Record) -> int:
    """How many of the rows directly below the header are no observations."""
    for count, line in enumerate(first):
        rest = first[count + 1 :]
        if not pattern.usual or line.number > pattern.usual[-1].number or not rest:
            return count
        is_units = pattern.is_text(line) or (pattern.width > 1 and pattern.words(line) and not pattern.values(line))
        is_dashes = pattern.is_nameless(line) and all(set(line.cells[at]) <= {*"-–—"} for at in line.used)
        is_units = is_units or is_dashes
        if is_units and line.used == [0] and not pattern.words(line):
            return count  # an observation without values, or the title of a part
        what = "units or descriptions" if is_units else _numbers_at_top(line, rest, pattern)
        if not what:
            if (_holds_codes(line, rest, pattern) or _has_no_time(line, pattern)) and count == 0:
                _warn_kept(record, "the first row", line, f"{line.number}-", f"{line.number + 1}-")
            return count
        record.leave_out(line, what)
        if not (is_dashes or pattern.is_text(line) or pattern.has_stray_time(line)):
            advice = f"Set the dataset's `rows: {line.number}-` to keep it, or start `rows` at the first observation."
            record.warn("the first row", line, f"is left out, because it seems to hold {what}. {advice}")
    return 0


def _numbers_at_top(line: Line, rest: Sequence[Line], pattern: Pattern) -> str:
    label = _label(line, pattern)
    if any(label == _label(other, pattern) != "" for other in rest):
        return ""
    if re.fullmatch(rf"(?i){TOTAL}:?", label):
        return "totals"
    is_described = _DESCRIPTION.fullmatch(label) and not any(_DESCRIPTION.fullmatch(c) for c in rest[-1].cells)
    if pattern.lacks_time(line) or pattern.has_stray_time(line) or is_described:
        return "codes"
    numbers = [number_in(cell.strip("()[]")) for cell in pattern.values(line)]
    is_numbering = numbers[:1] in ([1], [2]) and numbers == [(numbers[0] or 0) + at for at in range(len(numbers))]
    return "codes" if _holds_codes(line, rest, pattern) and (is_numbering or pattern.is_nameless(line)) else ""


def _holds_codes(line: Line, rest: Sequence[Line], pattern: Pattern) -> bool:
    """Whether it has only small whole numbers, though several of the columns have hardly any."""
    cells = {at: line.cells[at].strip("()[]") for at in pattern.measures if line.cells[at]}
    if len(rest) < 8 or not all(re.fullmatch(r"[1-9]\d?", cell) for cell in cells.values()):
        return False
    unlike = [at for at in cells if sum(bool(re.fullmatch(r"-?\d{0,2}", o.cells[at])) for o in rest) < len(rest) / 8]
    return len(unlike) >= (2 if pattern.is_nameless(line) else 3)


def count_foot(
    last: Sequence[Line],
    pattern: Pattern,
    record: Record,
    totals: Callable[[int], Totals],
    ragged: Container[int],
) -> int:
    """How many of these last rows are no observations. `totals` gives those of the table down to a row's number."""
    end = _without_notes(last, pattern, ragged)
    notes = last[end] if end < len(last) else None
    if end < 2:
        count = 0
    else:
        count, is_certain = _count_summaries(last[:end], pattern, cache(lambda: totals(last[end - 1].number)))
        whole, short = (f"{record.header}-{last[at].number}" for at in (end - 1, end - max(count, 1) - 1))
        if count and not is_certain:
            which = "and the rows below it are" if count > 1 else "is"
            advice = f"Set the dataset's `rows: {short}` to confirm that, or `rows: {whole}` to keep all."
            record.warn("totals", last[end - count], f"{which} left out as totals or other summaries. {advice}")
        elif not count and _is_doubtful(last[:end], pattern):
            _warn_kept(record, "the last row", last[end - 1], whole, short)
    if count:
        record.leave_out_from(last[end - count], "totals or other summaries")
    elif notes:
        record.leave_out_from(notes)
    return len(last) - end + count


def _without_notes(last: Sequence[Line], pattern: Pattern, ragged: Container[int]) -> int:
    """Below a first note, a row needs a measurement to be an observation: footnotes have numbers too."""
    end = len(last)
    for at in range(len(last) - 1, 0, -1):
        line = last[at]
        is_cut_note = line.number in ragged and not pattern.values(line) and (line.is_apart or len(line.used) == 1)
        is_aside = line.is_apart and bool(pattern.data) and not pattern.values(line)
        if pattern.is_text(line) or is_cut_note or is_aside:
            end = at
        elif pattern.values(line) or not pattern.data:
            is_measured = pattern.data in ([], [0]) or any(pattern.is_value(line.cells[c]) for c in pattern.data if c)
            if is_measured or not (pattern.words(line) or line.number in ragged):
                break
    return end


def _count_summaries(last: Sequence[Line], pattern: Pattern, totals: Callable[[], Totals]) -> tuple[int, bool]:
    """The most last rows that all summarize the others; and whether both their labels and numbers say so."""
    for count in range(min(MOST_SUMMARIES, len(last) - 1), 0, -1):
        body, block = last[:-count], last[-count:]
        labels = {_label(line, pattern) for line in body}
        named = [_is_named(line, pattern) and _label(line, pattern) not in labels for line in block]
        follows = [
            is_named or pattern.is_nameless(line) or bool(_STATISTIC.fullmatch(_label(line, pattern)))
            for line, is_named in zip(block, named, strict=True)
        ]

        def adds_up(line: Line, body: Sequence[Line] = body, block: Sequence[Line] = block) -> bool:
            is_suspect = (
                line.is_apart or pattern.is_nameless(line) or pattern.is_sparse(line) or _is_named(line, pattern)
            )
            if not (is_suspect or line.number < _ALWAYS_SUMMED or _is_outlying(line, body, pattern)):
                return False
            return totals().chance(line, block, is_suspect) < (_UNLIKELY_IF_SUSPECT if is_suspect else _UNLIKELY)

        if all(does or adds_up(line) for line, does in zip(block[:0:-1], follows[:0:-1], strict=True)):
            opens_block = _STATISTIC.fullmatch(_label(block[0], pattern)) and (any(named) or sum(follows) > 2)
            if named[0] or opens_block or adds_up(block[0]):
                return count, all(named) and all(map(adds_up, block))
    return 0, False


def _label(line: Line, pattern: Pattern) -> str:
    """The first cell that is a word, if no number comes before it."""
    first = next((cell for cell in line.cells if cell), "")
    return "" if pattern.is_value(first) else first


def _is_named(line: Line, pattern: Pattern) -> bool:
    return bool(_SUMMARY.match(_label(line, pattern))) or pattern.lacks_time(line)


def _is_outlying(line: Line, body: Sequence[Line], pattern: Pattern) -> bool:
    """Whether its numbers are far longer than those above, as are the sums of many rows."""

    def size(cell: str) -> float:
        return abs(number_in(cell) or number_in(cell, ",") or float(re.sub(r"\D", "", cell)[:30] or 0))

    used = [at for at in pattern.measures[:12] if pattern.is_value(line.cells[at])]
    far = [at for at in used if all(size(line.cells[at]) > 3 * size(other.cells[at]) for other in body)]
    return 2 * len(far) > len(used)


def _has_no_time(line: Line, pattern: Pattern) -> bool:
    return pattern.time is not None and not line.cells[pattern.time] and pattern.is_nameless(line)


def _is_doubtful(last: Sequence[Line], pattern: Pattern) -> bool:
    """Whether the last row has values, and is set apart as a total would be."""
    line = last[-1]
    is_alone = line.is_apart and not any(other.is_apart for other in last[:-1])
    is_unnamed = any(
        not line.cells[at] and all(other.cells[at] for other in last[:-1])
        for at in {pattern.label, pattern.time}
        if at is not None
    )
    return len(last) > 8 and bool(pattern.values(line)) and (is_alone or is_unnamed)


def _warn_kept(record: Record, subject: str, line: Line, keeping: str, leaving: str) -> None:
    advice = f"Set the dataset's `rows: {leaving}` to leave it out, or `rows: {keeping}` to confirm it."
    record.warn(subject, line, f"is read as an observation, but it may hold codes or totals. {advice}")
