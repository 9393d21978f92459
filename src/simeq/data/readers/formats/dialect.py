"""A text file's encoding, delimiter and header, from its first lines."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, takewhile
from pathlib import Path

from simeq.data.readers.header import SAMPLE_ROWS, Row, column_names, filled, find_header, is_datum, row_range, sample
from simeq.data.readers.packing import inner_name, open_bytes, packing
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError

_SAMPLE_BYTES = 1 << 18
_FEWEST_ROWS = 20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# In order of preference: a comma may also be a decimal mark.
_DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "spaces"}
_ALIASES = {name: mark for mark, name in _DELIMITERS.items()} | {"\\t": "\t", "space": " "}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MARKUP = ("<?xml", "<!doctype", "<html", "<table", '{"', '[{"')
_AS_WINDOWS = "simeq-windows-1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_AS_WINDOWS, _as_windows)


@dataclass(frozen=True)
class Dialect:
    encoding: str
    errors: str  # what to do with bytes that the encoding lacks
    delimiter: str
    header: int  # the row of names, counted from 1
    names: list[str]
    suits_arrow: bool  # Arrow takes neither runs of spaces nor padding before a quote
    detected: dict[str, str]
    top: Sequence[Row]  # the first rows


def split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), 1 << 24))
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def undecodable(path: Path, encoding: str) -> SimeqError:
    return SimeqError(f"{path.name} is not valid {encoding} text. Set the dataset's `encoding`, such as cp1252.")


def sniff(path: Path, options: ReadOptions) -> Dialect:
    with open_bytes(path) as file:
        start = file.read(_SAMPLE_BYTES)
    encoding, description = _encoding(start, options.encoding, path.name)
    errors = _AS_WINDOWS if encoding in ("utf-8", "cp1252") and not options.encoding else "replace"
    try:
        with io.TextIOWrapper(open_bytes(path), encoding, errors, newline="") as text:
            lines = list(islice(text, (options.header or 0) + _FEWEST_ROWS))
            if lines:  # a wide table is judged by fewer rows
                lines += islice(text, min(SAMPLE_ROWS - _FEWEST_ROWS, _SAMPLE_BYTES // len(lines[-1])))
            is_whole = not text.readline()
    except UnicodeError:
        raise undecodable(path, encoding) from None
    top = "".join(lines[:20])
    if len(_CONTROL.findall(top)) > 2 + len(top) / 100 or top.lstrip().lower().startswith(_MARKUP):
        raise SimeqError(
            f"{path.name} is not a table in a known format. Save it as CSV, Parquet, Excel, Stata, SPSS or SAS, "
            "with the usual suffix; or, if it is text, set the dataset's `encoding`."
        )
    declared = re.fullmatch(r'(?i)"?sep=(.)"?[,;\t]*\s*', lines[0]) if lines else None
    if declared:
        lines[0] = "\n"
    try:
        delimiter = _given_delimiter(options.delimiter) or (declared[1] if declared else _delimiter(lines, options))
        rows: list[Row] = list(split(lines, delimiter))
        if not is_whole and len(rows) < len(lines):
            rows = rows[:-1] or rows  # the sample may end inside a quoted cell
        if any(row_range(options)):
            with io.TextIOWrapper(open_bytes(path), encoding, errors, newline="") as text:
                rest = islice(split(text, delimiter), 1, None)
                rows = sample(chain(rows[:1], rest), options, max(len(rows), _FEWEST_ROWS))
    except UnicodeError:
        raise undecodable(path, encoding) from None
    except csv.Error as error:
        raise SimeqError(f"{path.name} cannot be read as delimited text: {error}. Check its quotes.") from None
    header = find_header(rows, options, path.name)
    below = [row for row in rows[header + 1 :] if filled(row)]
    # Notes or another table may follow a blank row, and outnumber the rows of this one.
    first_block = list(takewhile(filled, rows[header + 1 :]))
    body = first_block if len(first_block) > 2 else below
    names = _names(rows[header], body, delimiter, quoted=lines[-1].startswith('"'))
    padded_quotes = any(f'{delimiter} "' in line for line in lines)
    suits_arrow = delimiter != " " and delimiter.isascii() and not padded_quotes
    detected = {
        "format": _format(path),
        "encoding": description,
        "delimiter": _DELIMITERS.get(delimiter, delimiter),
        "header row": str(header + 1),
    }
    return Dialect(encoding, errors, delimiter, header + 1, names, suits_arrow, detected, rows)


def _format(path: Path) -> str:
    kind = packing(path)
    packed = {"": "", "gzip": ", gzipped", "zip": f", {inner_name(path)} in a zip archive"}
    return "delimited text" + packed.get(kind, f", packed with {kind}")


def _encoding(start: bytes, given: str | None, source: str) -> tuple[str, str]:
    """The codec, and its description. A byte-order mark outranks the study, whose files may differ."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, f"{encoding.removesuffix('-sig').upper()} with a byte-order mark"
    if given:
        try:
            "a".encode(given)
        except (LookupError, ValueError):
            raise SimeqError(f'{source}: `encoding` "{given}" is unknown. Try utf-8, cp1252 or utf-16-le.') from None
        return codecs.lookup(given).name, given
    for zeros, others, encoding in ((start[1::2], start[::2], "utf-16-le"), (start[::2], start[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 20:
            return encoding, encoding.upper()
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        encoding = _code_page(start)
        return encoding, f"{encoding} (a guess; set `encoding` if names or labels look wrong)"
    return "utf-8", "UTF-8"


def _code_page(start: bytes) -> str:
    if re.search(r"[\xc0-\u017f]", start.decode("utf-8", "ignore")) and not re.search(rb"[\x80-\xff]{5}", start):
        return "utf-8"  # files of two encodings were joined, and the error handler reads the other
    # Western text has its accents one or two at a time, and statistics on so few bytes mislead.
    runs = re.findall(rb"[\x80-\xff]+", start)
    if sum(map(len, runs)) < 2 * len(runs):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[@-\xff]*[\x80-\xff][@-\xff]*", start[: start.rfind(b"\n")])))
    pages = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
    best = from_bytes(words, cp_isolation=pages).best()
    return best.encoding if best and best.encoding in pages else "cp1252"


def _given_delimiter(given: str | None) -> str | None:
    delimiter = _ALIASES.get(given or "", given)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise SimeqError(f'`delimiter` must be one character, or tab or space, not "{given}".')
    return delimiter


def _delimiter(lines: list[str], options: ReadOptions) -> str:
    """The mark that cuts the most rows into the same number of cells."""
    lines = lines[(options.header or 1) - 1 :]
    agreeing: dict[str, int] = {}
    for delimiter in _DELIMITERS:
        rows = [row for row in split(lines, delimiter) if filled(row)]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths or (delimiter == " " and agreeing):
            continue
        width, count = widths.most_common(1)[0]
        # A single column of decimal commas, or of phrases, has no row of names to match.
        named = any(len(row) >= max(2, width - 1) and not all(map(is_datum, row)) for row in rows)
        if delimiter == " ":
            named = named and any(is_datum(cell) for row in rows if len(row) == width for cell in row)
        if named and 3 * widths.total() > len(rows):
            agreeing[delimiter] = count
    if agreeing:
        return max(agreeing, key=lambda delimiter: agreeing[delimiter])
    return ";" if any("," in line for line in lines[1:]) and "," not in "".join(lines[:1]) else ","


def _names(header: Row, body: Sequence[Row], delimiter: str, quoted: bool) -> list[str]:
    if re.fullmatch(r"# \S+", header[0]):  # as NumPy writes it
        header = [header[0][2:], *header[1:]]
    elif header[0] == "#" and delimiter == " ":
        header = header[1:]
    width = Counter(map(len, body)).most_common(1)[0][0] if body else len(header)
    # R's write.table gives no name to its row names. Unquoted numbers such as 1,234 must not pass for that.
    one_more = bool(body) and all(len(row) == len(header) + 1 and row[-1].strip() for row in body)
    numbered = quoted and all(row[0].isdigit() for row in body)
    if one_more and len({row[0] for row in body}) == len(body) and (numbered or delimiter != ","):
        return column_names(["", *header], width)
    beyond = any(filled(row)[-1] >= len(header) for row in body)
    return column_names(header, max(filled(header)[-1] + 1, min(width, len(header)) if beyond else width))
