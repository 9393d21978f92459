"""The rows of a text file, as chunks of strings.

Arrow reads them while they are regular. From the first that is not, Python's csv module goes on: it is slower, but
can take notes of any length, and say exactly what is wrong with a row.
"""

import csv
import io
from collections.abc import Collection, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, AnyStr, TypeVar

import numpy as np
import pyarrow as pa

from simeq.data.readers.cells.buffers import from_strings, text_bytes
from simeq.data.readers.cells.strings import matches
from simeq.data.readers.extent.observations import observations
from simeq.data.readers.formats.dialect import Dialect, split, undecodable
from simeq.data.readers.formats.text_block import TextBlock
from simeq.data.readers.header import filled
from simeq.data.readers.packing import open_bytes
from simeq.data.readers.typed_parquet import Chunk, RawTable
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError, counted

_BLOCK_BYTES = 1 << 22
_CELLS_PER_CHUNK = 1 << 18
_AS_ASCII = ("utf-8", "cp1252", "iso8859-1", "ascii")  # these are cut as bytes, and mostly need no decoding
Item = TypeVar("Item")


def raw_table(path: Path, dialect: Dialect, options: ReadOptions, wanted: Collection[str] | None = None) -> RawTable:
    """All the columns, of which those that are not `wanted` are slower to get."""
    expected = {at for at, name in enumerate(dialect.names) if wanted is None or name in wanted}
    detected = dict(dialect.detected)
    chunks = partial(_chunks, path, dialect, options, detected, expected)
    return RawTable(path.name, dialect.names, chunks, detected, delimiter=dialect.delimiter)


def _chunks(
    path: Path, dialect: Dialect, options: ReadOptions, detected: dict[str, str], expected: set[int]
) -> Iterator[Chunk]:
    ragged: dict[int, list[str]] = {}  # by number; no fault, unless such a row is taken for an observation

    def below_header() -> Iterator[Chunk]:
        return _read_ahead(_records(path, dialect, ragged, expected))

    for chunk in observations(dialect.top[: dialect.header], dialect.names, below_header, options, detected, ragged):
        _check_quotes(chunk, dialect, path.name)
        for number in np.intersect1d(list(ragged), chunk.rows)[:1].astype(int).tolist() if ragged else ():
            raise _ragged(path.name, number, ragged[number], dialect)
        yield chunk


def _read_ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Make the next while this one is used."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while item := coming.result():
            coming = pool.submit(next, items, None)
            yield item


def _records(path: Path, dialect: Dialect, ragged: dict[int, list[str]], expected: set[int]) -> Iterator[Chunk]:
    done = (yield from _by_arrow(path, dialect, expected)) if dialect.suits_arrow else dialect.header
    if done is not None:
        try:
            yield from _by_python(path, dialect, done, ragged)
        except UnicodeError:
            raise undecodable(path, dialect.encoding) from None
        except csv.Error as error:
            raise SimeqError(f"{path.name} cannot be read as delimited text: {error}. Check its quotes.") from None


def _by_arrow(path: Path, dialect: Dialect, expected: set[int]) -> Generator[Chunk, None, int | None]:
    """Returns the number of rows done if it had to stop, and None at the end of the file."""
    done, width = dialect.header, len(dialect.names)
    try:
        with ThreadPoolExecutor(2) as pool:
            jobs = (pool.submit(TextBlock, text, dialect.delimiter, width, expected) for text in _blocks(path, dialect))
            for job in _read_ahead(jobs):
                block = job.result()
                if block.n_rows:
                    yield Chunk(np.arange(done + 1, done + 1 + block.n_rows), block)
                done += block.n_rows
    except (pa.ArrowInvalid, UnicodeError, _OpenQuote):
        return done
    return None


class _OpenQuote(Exception):
    """No line of a block ends outside quotes."""


def _blocks(path: Path, dialect: Dialect) -> Iterator[bytes]:
    """The rows below the header in UTF-8, cut at the ends of lines that lie outside quotes."""
    with io.TextIOWrapper(open_bytes(path), dialect.encoding, dialect.errors, newline=None) as text:
        for _ in islice(split(iter(text.readline, ""), dialect.delimiter), dialect.header):
            pass
        encoding, start = dialect.encoding.removesuffix("-sig"), text.tell()
        # A position that large holds the decoder's state too.
        if encoding not in _AS_ASCII or text.newlines not in ("\n", "\r\n") or start >> 63:
            yield from map(str.encode, _whole_rows(text, '"'))
            return
        text.buffer.seek(start)
        for block in _whole_rows(text.buffer, b'"'):
            rows = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
            yield rows if rows.isascii() else rows.decode(encoding, dialect.errors).encode()


def _whole_rows(file: IO[AnyStr], quote: AnyStr) -> Iterator[AnyStr]:
    while block := file.read(_BLOCK_BYTES):
        block += file.readline()
        if quote in block and block.count(quote) % 2:
            lines = [block]
            while (line := file.readline()) and len(lines) < 10_000 and not line.count(quote) % 2:
                lines.append(line)
            if not line.count(quote) % 2:
                raise _OpenQuote
            block = block[:0].join(lines) + line
        yield block


def _by_python(path: Path, dialect: Dialect, done: int, ragged: dict[int, list[str]]) -> Iterator[Chunk]:
    width = len(dialect.names)
    numbers: list[int] = []
    rows: list[list[str]] = []
    with io.TextIOWrapper(open_bytes(path), dialect.encoding, dialect.errors) as text:
        for number, row in islice(enumerate(split(text, dialect.delimiter), 1), done, None):
            if len(row) != width:
                if not (cells := filled(row)):
                    continue
                if len(row) < width or cells[-1] >= width:
                    ragged[number] = row
                    row = [*row[cells[0] if cells[0] >= width else 0 :], *[""] * width]
            numbers.append(number)
            rows.append(row[:width])
            if len(rows) * width >= _CELLS_PER_CHUNK:
                yield Chunk(np.array(numbers), [from_strings(cells) for cells in zip(*rows, strict=True)])
                numbers, rows = [], []
    if rows:
        yield Chunk(np.array(numbers), [from_strings(cells) for cells in zip(*rows, strict=True)])


def _ragged(source: str, number: int, row: list[str], dialect: Dialect) -> SimeqError:
    shown = dialect.delimiter.join(row)[:60].partition("\n")[0]
    return SimeqError(
        f'{source}, row {number} ("{shown}") has {counted(len(row), "cell")}, but the header in row {dialect.header} '
        f"has {len(dialect.names)}. Complete the row, put quotes round any cell that holds the delimiter "
        f"({dialect.detected['delimiter']}), or set the dataset's `delimiter` or `header`. "
        f"If the table ends above this row, set `rows: {dialect.header}-{number - 1}`."
    )


def _check_quotes(chunk: Chunk, dialect: Dialect, source: str) -> None:
    """A stray quote swallows the rows up to the next one, and may leave a table that looks whole."""
    if isinstance(chunk.columns, TextBlock) and not chunk.columns.may_have_line_breaks:
        return
    marks = len(dialect.names) - 1
    for cells in chunk.columns:
        if not (text_bytes(cells) == ord("\n")).any():
            continue
        for position in np.flatnonzero(matches(cells, r"\n")).tolist():
            counts = [line.count(dialect.delimiter) for line in cells[position].as_py().split("\n")]
            if marks and (set(counts[1:-1]) == {marks} or (len(counts) == 2 and sum(counts) == marks > 2)):
                raise SimeqError(
                    f"{source}, row {chunk.rows[position]}: a quote opens a cell that runs on over the next rows. "
                    "Close or remove the quote."
                )
