"""Stata, SPSS and SAS files."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyreadstat

from simeq.data.source import ReadOptions
from simeq.data.time.periods import spell_count, spell_moments
from simeq.errors import SimeqError

_FORMATS: dict[str, tuple[str, Any]] = {
    ".dta": ("Stata", pyreadstat.read_dta),
    ".sav": ("SPSS", pyreadstat.read_sav),
    ".zsav": ("SPSS", pyreadstat.read_sav),
    ".por": ("SPSS portable", pyreadstat.read_por),
    ".sas7bdat": ("SAS", pyreadstat.read_sas7bdat),
    ".xpt": ("SAS transport", pyreadstat.read_xport),
}
_CELLS_PER_CHUNK = 1 << 22
# A display format shows that a variable holds times, and what its numbers count.
_TIME_FORMATS = {
    "Stata": {r"%-?t?d.*": "D", r"%-?tc.*": "ms", r"%-?tC.*": "ms"} | {f"%-?t{unit}.*": unit for unit in "wmqh"},
    "SPSS": {r"(?:[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*": "s"},
    "SAS": {
        r"(?:DATETIME|DATEAMPM|[EB]8601D[TNZ]|IS8601D[TNZ]|DTDATE|NLDATM|MDYAMPM)[\d.]*": "s",
        r"(?:DATE|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|WEEKDAT[EX]|WORDDAT[EX]"
        r"|[EB]8601DA|IS8601DA|NLDATE|JULIAN)[\d.]*": "D",
    },
}
_EPOCHS = {"Stata": "1960-01-01", "SPSS": "1582-10-14", "SAS": "1960-01-01"}


def _read(path: Path, options: ReadOptions, **what: Any) -> tuple[dict[str, Any], Any]:
    name, read = _FORMATS[path.suffix.lower()]
    if options.encoding and read is not pyreadstat.read_por:
        what["encoding"] = options.encoding
    try:
        return read(path, output_format="dict", disable_datetime_conversion=True, **what)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError) as error:
        raise SimeqError(
            f"{path.name} cannot be read as a {name} file ({error}). Save it again, or set the dataset's `encoding`."
        ) from None


def read_names(path: Path, options: ReadOptions) -> list[str]:
    return list(_read(path, options, metadataonly=True)[1].column_names)


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    from simeq.data.readers.cells.reading import Storage
    from simeq.data.readers.typed_parquet import RawTable, store

    about = _read(path, options, metadataonly=True)[1]
    detected = {"format": _FORMATS[path.suffix.lower()][0]}
    if about.file_encoding:
        detected["encoding"] = about.file_encoding
    chunks = partial(_chunks, path, options, about)
    storage = {
        name: Storage(is_text=kind == "string", bits=32 if kind == "float" else 64)
        for name, kind in about.readstat_variable_types.items()
    }
    table = RawTable(path.name, about.column_names, chunks, detected, about.column_names_to_labels, storage=storage)
    store(table, options, target)


def _chunks(path: Path, options: ReadOptions, about: Any) -> Iterator[Any]:
    from simeq.data.readers.typed_parquet import Chunk

    program = _FORMATS[path.suffix.lower()][0].split()[0]
    size = max(1, _CELLS_PER_CHUNK // max(1, len(about.column_names)))
    done = 0
    while about.number_rows is None or done < about.number_rows:
        data = _read(path, options, row_offset=done, row_limit=size)[0]
        n_rows = len(next(iter(data.values()), ()))
        if n_rows:
            columns = [_cells(data.pop(name), name, about, program, options) for name in about.column_names]
            yield Chunk(range(done + 1, done + 1 + n_rows), columns)
        done += n_rows
        if n_rows < size:
            break
    if done < (about.number_rows or 0):
        raise SimeqError(f"{path.name} is cut short: it has {done:,} of its {about.number_rows:,} rows. Copy it again.")


def _cells(values: Any, name: str, about: Any, program: str, options: ReadOptions) -> Any:
    from simeq.data.readers.cells.buffers import from_numpy, from_strings
    from simeq.data.readers.cells.spelling import without_codes

    if about.readstat_variable_types[name] == "string":
        return from_strings([value if isinstance(value, str) else "" for value in values])
    numbers = np.array(values, np.float64)
    display = about.original_variable_types.get(name) or ""
    unit = next((unit for pattern, unit in _TIME_FORMATS[program].items() if re.fullmatch(pattern, display)), None)
    if unit is None:
        return from_numpy(numbers)
    numbers = without_codes(numbers, options.na)
    present = np.abs(numbers) < 1e15
    counts, codes = np.unique(np.where(present, numbers, 0), return_inverse=True)
    if unit in ("w", "m", "q", "h"):
        spellings = [spell_count(int(count), unit, 1960) for count in np.floor(counts)]
    else:
        ticks = np.floor(counts) if unit == "D" else np.round(counts * (1000 if unit == "s" else 1))
        offsets = ticks.astype(np.int64).astype("timedelta64[D]" if unit == "D" else "timedelta64[ms]")
        spellings = spell_moments(np.datetime64(_EPOCHS[program]) + offsets)
    return from_strings(spellings).take(from_numpy(codes, present))
