"""R's .rds and .RData files. The library parses a file whole, and runs none of the code that it may hold."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
from rdata.parser import CharFlags, RObject, RObjectType, parse_data

from simeq.data.categories.levels import level_name
from simeq.data.readers.cells.buffers import from_numpy, from_strings, only_where
from simeq.data.readers.cells.reading import Storage
from simeq.data.readers.cells.spelling import without_codes
from simeq.data.readers.formats.arrow_types import storage_of
from simeq.data.readers.formats.decoding import decoder
from simeq.data.readers.typed_parquet import Chunk, RawTable, store
from simeq.data.source import ReadOptions
from simeq.errors import SimeqError, listed, suggestion

_NUMBERS = (RObjectType.LGL, RObjectType.INT, RObjectType.REAL)
_MISSING_INTEGER64 = -(2**63)


@dataclass(frozen=True)
class _Frame:
    names: list[str]
    columns: list[RObject]
    n_rows: int
    detected: dict[str, str]
    decode: Callable[[bytes], str]  # for strings that do not state their encoding


def read_names(path: Path, options: ReadOptions) -> list[str]:
    return _frame(path, options).names


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    frame = _frame(path, options)
    columns, storage, labels = [], {}, {}
    for name, column in zip(frame.names, frame.columns, strict=True):
        cells, storage[name] = _cells(name, column, frame, options)
        columns.append(cells)
        labels[name] = "".join(_texts(_attributes(column).get("label"), frame.decode)[:1])
    chunk = Chunk(range(1, frame.n_rows + 1), columns)
    table = RawTable(path.name, frame.names, lambda: iter([chunk]), frame.detected, labels, storage=storage)
    store(table, options, target)


def _frame(path: Path, options: ReadOptions) -> _Frame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the suffix, which the content outranks
            top = _resolved(parse_data(path.read_bytes(), extension=path.suffix.lower()).object)
    except MemoryError:
        raise
    except Exception as error:  # the parser has no error of its own
        raise SimeqError(f"{path.name} is cut short, damaged or not an R file. Save it again with saveRDS.") from error
    decode, detected = decoder(options.encoding, path.name), {"format": "R"}
    is_list = top.info.type == RObjectType.VEC and not _is_frame(top)
    objects = dict(_pairs(top, decode)) if top.info.type == RObjectType.LIST else {"": top}
    if is_list:
        objects = dict(zip(_texts(_attributes(top).get("names"), decode), map(_resolved, top.value), strict=False))
    frames = {name: each for name, each in objects.items() if _is_frame(each)}
    name = _chosen(list(frames), options.sheet, path.name)
    attributes = _attributes(frames[name])
    columns = [_resolved(column) for column in frames[name].value]
    rows: Any = attributes["row.names"].value if "row.names" in attributes else ()
    # R writes the names 1, 2, ..., n as NA and -n.
    is_compact = len(rows) == 2 and np.ma.isMaskedArray(rows) and np.ma.getmaskarray(rows)[0]
    n_rows = abs(int(rows[1])) if is_compact else len(rows)
    names = [text or f"Unnamed: {at}" for at, text in enumerate(_texts(attributes.get("names"), decode))]
    if len(names) != len(columns):
        raise SimeqError(f"{path.name}: the data frame's columns have no names. Name them, and save it again.")
    return _Frame(names, columns, n_rows, detected | ({"data frame": name} if name else {}), decode)


def _chosen(names: list[str], given: str | None, source: str) -> str:
    if not names:
        raise SimeqError(f"{source} holds no data frame. Convert the object with as.data.frame, and save it again.")
    if names == [""] or (given is None and len(names) == 1):
        return names[0]
    if given in names:
        return given
    fault = f'has no data frame "{given}".{suggestion(given, names)}' if given else "holds several data frames."
    raise SimeqError(f"{source} {fault} Set the dataset's `sheet` to one of: {listed(names)}.")


def _cells(name: str, column: RObject, frame: _Frame, options: ReadOptions) -> tuple[pa.Array, Storage]:
    attributes = _attributes(column)
    classes = _texts(attributes.get("class"), frame.decode)
    if column.info.type not in (*_NUMBERS, RObjectType.STR) or len(column.value) != frame.n_rows:
        kind = "matrix" if "dim" in attributes else classes[0] if classes else "list"
        return pa.nulls(frame.n_rows), Storage(unusable=kind)
    categories = None
    if column.info.type == RObjectType.STR:
        is_present = np.array([_resolved(cell).value is not None for cell in column.value], np.bool_)
        cells = only_where(from_strings(_texts(column, frame.decode)), is_present)
    elif "factor" in classes:
        categories = [from_strings(_texts(attributes.get("levels"), frame.decode))]
        codes = np.ma.filled(column.value, 0).astype(np.int32) - 1
        codes = from_numpy(codes, (codes >= 0) & (codes < len(categories[0])))
        cells = pa.DictionaryArray.from_arrays(codes, categories[0], ordered="ordered" in classes)
    else:
        cells = _numbers(column, classes, _texts(attributes.get("tzone"), frame.decode), options)
    storage = storage_of(pa.field(name, cells.type), categories, options)
    if "labels" in attributes and name not in options.numbers:  # as haven keeps those of Stata, SPSS and SAS
        storage = replace(storage, value_labels=_value_labels(attributes["labels"], frame.decode))
    return cells, storage


def _numbers(column: RObject, classes: list[str], zone: list[str], options: ReadOptions) -> pa.Array:
    if "integer64" in classes:  # its integers lie in the bits of doubles
        integers = np.asarray(np.ma.getdata(column.value), np.float64).view(np.int64)
        return from_numpy(integers, integers != _MISSING_INTEGER64)
    numbers = np.ma.filled(np.ma.asarray(column.value).astype(np.float64), np.nan)
    attributes = _attributes(column)
    if "na_values" in attributes:  # SPSS's user-defined missing values, by way of haven
        numbers = np.where(np.isin(numbers, attributes["na_values"].value), np.nan, numbers)
    if "na_range" in attributes:
        least, greatest = attributes["na_range"].value
        numbers = np.where((least <= numbers) & (numbers <= greatest), np.nan, numbers)
    if "Date" not in classes and "POSIXct" not in classes:
        return from_numpy(numbers, ~np.isnan(numbers))
    numbers = without_codes(numbers, options.na)
    present = np.abs(numbers) < (1e7 if "Date" in classes else 1e12)
    numbers = np.where(present, numbers, 0)
    if "Date" in classes:
        return from_numpy(np.floor(numbers).astype(np.int32), present).view(pa.date32())
    ticks = from_numpy(np.round(numbers * 1000).astype(np.int64), present)
    return ticks.view(pa.timestamp("ms", _zone(zone[0] if zone else "")))


def _zone(name: str) -> str:
    """A time without a zone would be shown in that of the machine, which no result may depend on."""
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return "+00:00"
    return name


def _value_labels(labels: RObject, decode: Callable[[bytes], str]) -> tuple[tuple[str, str], ...]:
    texts = _texts(_attributes(labels).get("names"), decode)
    if labels.info.type in _NUMBERS:
        numbers = np.ma.filled(np.ma.asarray(labels.value).astype(np.float64), np.nan).tolist()
        return tuple((level_name(code), text) for code, text in zip(numbers, texts, strict=False) if np.isfinite(code))
    return tuple(zip(_texts(labels, decode), texts, strict=False))


def _resolved(item: RObject) -> RObject:
    return item.referenced_object if item.info.type == RObjectType.REF and item.referenced_object else item


def _pairs(pairs: RObject | None, decode: Callable[[bytes], str]) -> Iterator[tuple[str, RObject]]:
    while pairs is not None and pairs.info.type == RObjectType.LIST:
        value, rest = pairs.value
        if pairs.tag is not None:
            yield _text(_resolved(pairs.tag).value, decode), _resolved(value)
        pairs = rest


def _attributes(item: RObject) -> dict[str, Any]:
    return dict(_pairs(item.attributes, lambda name: name.decode(errors="replace")))


def _is_frame(item: RObject) -> bool:
    classes = _attributes(item).get("class") if item.info.type == RObjectType.VEC else None
    return "data.frame" in _texts(classes, lambda name: name.decode(errors="replace"))


def _texts(strings: RObject | None, decode: Callable[[bytes], str]) -> list[str]:
    is_text = strings is not None and strings.info.type == RObjectType.STR
    return [_text(_resolved(cell), decode) for cell in strings.value] if strings and is_text else []


def _text(cell: RObject, decode: Callable[[bytes], str]) -> str:
    raw: bytes = cell.value or b""
    if cell.info.gp & CharFlags.UTF8:
        return raw.decode(errors="replace")
    return raw.decode("cp1252", "replace") if cell.info.gp & CharFlags.LATIN1 else decode(raw)
