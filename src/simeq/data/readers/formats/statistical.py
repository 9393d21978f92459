"""Stata, SPSS and SAS files."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from simeq.data.categories.levels import level_name
from simeq.data.readers.formats.readstat import StatisticalFile
from simeq.data.source import ReadOptions
from simeq.data.time.periods import spell_count, spell_moments

# A display format shows that a variable holds times, and what its numbers count.
_TIME_FORMATS = {
    "Stata": {r"%-?t?d.*": "D", r"%-?tc.*": "ms", r"%-?tC.*": "ms"} | {f"%-?t{unit}.*": unit for unit in "wmqh"},
    "SPSS": {r"(?:[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)[\d.]*": "s"},
    "SAS": {
        r"(?i)(?:DATETIME|DATEAMPM|(?:[EB]|IS)8601(?:D[TNZX]|LX)|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM[A-Z]*"
        r"|MDYAMPM|[A-Z]{3}DFDT)[\d.]*": "s",
        r"(?i)(?:DATE|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|WEEKDAT[EX]|WORDDAT[EX]"
        r"|(?:[EB]|IS)8601DA|NLDATE[A-Z]*|JULIAN|JULDAY|PDJUL[GI]|YEAR|QTRR?|MONTH|MONNAME|DAY|DOWNAME|WEEKDAY"
        r"|(?:YY)?WEEK[UVW]|YYQZ|[A-Z]{3}DF(?:D[DEN]|DWN|M[NY]|WDX|WKX)|MINGUO|NENGO|HDATE|HEBDATE)[\d.]*": "D",
    },
}
_EPOCHS = {"Stata": "1960-01-01", "SPSS": "1582-10-14", "SAS": "1960-01-01"}


def read_names(path: Path, options: ReadOptions) -> list[str]:
    file = StatisticalFile(path, options.encoding)
    return [file.text(name) for name in file.about.column_names]


def ingest(path: Path, options: ReadOptions, target: Path) -> None:
    from simeq.data.readers.cells.reading import Storage
    from simeq.data.readers.typed_parquet import RawTable, store

    file = StatisticalFile(path, options.encoding)
    about, names = file.about, {name: file.text(name) for name in file.about.column_names}
    detected = {"format": file.format} | ({"encoding": file.encoding} if file.encoding else {})
    storage = {
        names[name]: Storage(
            is_text=kind == "string",
            bits=32 if kind == "float" else 64,
            is_fixed=True,
            value_labels=() if names[name] in options.numbers else _value_labels(file, name),
        )
        for name, kind in about.readstat_variable_types.items()
    }
    labels = {names[name]: file.text(label or "") for name, label in about.column_names_to_labels.items()}
    chunks = partial(_chunks, file, options)
    store(RawTable(path.name, list(names.values()), chunks, detected, labels, storage=storage), options, target)


def _value_labels(file: StatisticalFile, name: str) -> tuple[tuple[str, str], ...]:
    """Without those of missing values, such as Stata's .a, and those of times, which are no longer read as counts."""
    is_text = file.about.readstat_variable_types[name] == "string"
    return tuple(
        (file.text(code) if is_text else level_name(float(code)), file.text(label))
        for code, label in file.about.variable_value_labels.get(name, {}).items()
        if isinstance(code, str) == is_text and label and not _unit_of_time(file, name)
    )


def _unit_of_time(file: StatisticalFile, name: str) -> str | None:
    display, units = file.about.original_variable_types.get(name) or "", _TIME_FORMATS[file.format.split()[0]]
    return next((unit for pattern, unit in units.items() if re.fullmatch(pattern, display)), None)


def _chunks(file: StatisticalFile, options: ReadOptions) -> Iterator[Any]:
    from simeq.data.readers.typed_parquet import Chunk

    done = 0
    for columns in file.chunks():
        rows = range(done + 1, done + 1 + len(columns[0]))
        yield Chunk(rows, [_cells(columns.pop(0), name, file, options) for name in file.about.column_names])
        done += len(rows)


def _cells(values: Any, name: str, file: StatisticalFile, options: ReadOptions) -> Any:
    from simeq.data.readers.cells.buffers import from_numpy, from_strings
    from simeq.data.readers.cells.spelling import without_codes

    if file.about.readstat_variable_types[name] == "string":
        return from_strings([value if isinstance(value, str) else "" for value in values])
    numbers = np.array(values, np.float64)
    unit = _unit_of_time(file, name)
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
        spellings = spell_moments(np.datetime64(_EPOCHS[file.format.split()[0]]) + offsets)
    return from_strings(spellings).take(from_numpy(codes, present))
