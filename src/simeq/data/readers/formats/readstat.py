"""Stata, SPSS and SAS files through ReadStat: in pieces, and with their text decoded cell by cell."""

import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyreadstat

from simeq.data.readers.formats.decoding import decoder
from simeq.errors import SimeqError

Cells = dict[str, Any]  # by the variable's name, as `about` has it
_FORMATS: dict[str, tuple[str, Any]] = {
    ".dta": ("Stata", pyreadstat.read_dta),
    ".sav": ("SPSS", pyreadstat.read_sav),
    ".zsav": ("SPSS", pyreadstat.read_sav),
    ".por": ("SPSS portable", pyreadstat.read_por),
    ".sas7bdat": ("SAS", pyreadstat.read_sas7bdat),
    ".xpt": ("SAS transport", pyreadstat.read_xport),
}
_FAULTS = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError)
_CELLS_PER_CHUNK = 1 << 22
_AS_BYTES = "ISO-8859-1"  # a character for each byte, so it never fails and loses nothing
_CARD = 80  # bytes in a record of a transport file
_ROW_COUNT = slice(48, 63)  # in the record before the rows, from version 8
_STATA_IN_UTF8 = (
    b"<stata_dta><header><release>118",
    b"<stata_dta><header><release>119",
    b"<stata_dta><header><release>12",
)


class StatisticalFile:
    """ReadStat gives up a whole file for one bad byte. Then, and where no encoding is stated, we decode the text."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self._path, self._encoding = path, encoding
        self.format, self._reader = _FORMATS[path.suffix.lower()]
        self._decode: Callable[[bytes], str] | None = None
        with path.open("rb") as file:
            self._is_utf8 = file.read(_CARD).startswith(_STATA_IN_UTF8)
        if not encoding and not self._is_utf8 and self.format in ("Stata", "SAS transport"):
            self._decode = decoder(None, path.name)
        self.about: Any = None
        self.about = self._read(path, metadataonly=True)[1]
        self._decodes_about = self._decode is not None
        self.encoding: str | None = encoding or (None if self._decode else self.about.file_encoding)

    def text(self, described: str) -> str:
        """A name or a label from `about`."""
        return self._decoded(described) if self._decodes_about else described

    def chunks(self) -> Iterator[list[Any]]:
        """The cells of each variable, for some rows at a time."""
        size = max(1, _CELLS_PER_CHUNK // max(1, len(self.about.column_names)))
        pieces = {"SAS transport": self._by_bytes, "SPSS portable": self._at_once}.get(self.format, self._by_rows)
        for columns in pieces(size):
            if columns and len(columns[0]):
                yield columns

    def _by_rows(self, size: int) -> Iterator[list[Any]]:
        done, total = 0, self.about.number_rows
        while total is None or done < total:
            columns = self._columns(self._path, row_offset=done, row_limit=size)
            n_rows = len(columns[0]) if columns else 0
            yield columns
            done += n_rows
            if n_rows < size:
                break
        self._require_all(done, total or 0)

    def _by_bytes(self, size: int) -> Iterator[list[Any]]:
        """ReadStat would pass over all earlier rows for each piece. They have one length, so the file can be cut."""
        width = sum(self.about.variable_storage_width.values())
        with self._path.open("rb") as file:
            cards = [file.read(_CARD)]
            while cards[-1] and not cards[-1].startswith(b"HEADER RECORD*******OBS"):
                cards.append(file.read(_CARD))
            header, stated = b"".join(cards), cards[-1][_ROW_COUNT].strip()
            total = int(stated) if cards[-1].startswith(b"HEADER RECORD*******OBSV8") and stated.isdigit() else 0
            done = 0
            # With a count of rows, ReadStat no longer takes the blanks at the end for padding.
            while width and len(rows := file.read(width * (min(size, total - done) if total else size))) >= width:
                yield self._columns(header + rows)
                done += len(rows) // width
        self._require_all(done, total)

    def _require_all(self, done: int, total: int) -> None:
        if done < total:
            raise SimeqError(f"{self._path.name} is cut short: it has {done:,} of its {total:,} rows. Copy it again.")

    def _at_once(self, size: int) -> Iterator[list[Any]]:
        """A portable file's rows differ in length, so none can be found without reading those before it."""
        columns = self._columns(self._path.read_bytes())
        for start in range(0, len(columns[0]) if columns else 0, size):
            yield [cells[start : start + size] for cells in columns]

    def _columns(self, source: Path | bytes, **rows: int) -> list[Any]:
        data, about = self._read(source, **rows)
        if self._decode is None:
            return list(data.values())
        kinds = about.readstat_variable_types
        return [
            [self._decoded(cell or "") for cell in cells] if kinds[name] == "string" else cells
            for name, cells in data.items()
        ]

    def _decoded(self, text: str) -> str:
        if self._decode and not text.isascii():
            with suppress(UnicodeEncodeError):  # Stata's long strings come as UTF-8, whatever was asked for
                return self._decode(text.encode("latin-1"))
        return text

    def _read(self, source: Path | bytes, **what: Any) -> tuple[Cells, Any]:
        is_portable = self._reader is pyreadstat.read_por
        try:
            if self._decode is None:
                try:
                    return self._call(source, None if is_portable else self._encoding, **what)
                except _FAULTS:
                    if is_portable:
                        raise
                stated = self._encoding or ("utf-8" if self._is_utf8 else getattr(self.about, "file_encoding", None))
                self._decode = decoder(stated, self._path.name)
            try:
                return self._call(source, _AS_BYTES, **what)
            except UnicodeError:
                return self._without_bad_strings(source, **what)
        except _FAULTS as error:
            raise SimeqError(
                f"{self._path.name} cannot be read as a {self.format} file ({error}). "
                "Save it again, or set the dataset's `encoding`."
            ) from None

    def _without_bad_strings(self, source: Path | bytes, **what: Any) -> tuple[Cells, Any]:
        """A variable of long strings that are not UTF-8 cannot be had at all, but the others can."""
        about = self._call(source, _AS_BYTES, metadataonly=True)[1]
        texts = [name for name, kind in about.readstat_variable_types.items() if kind == "string"]
        data: Cells = {}
        for names in filter(None, [[name for name in about.column_names if name not in texts], *zip(texts)]):
            with suppress(UnicodeError):
                data |= self._call(source, _AS_BYTES, usecols=list(names), **what)[0]
        lost = ["\ufffd"] * max(map(len, data.values()), default=0)
        return {name: data.get(name, lost) for name in about.column_names}, about

    def _call(self, source: Path | bytes, encoding: str | None, **what: Any) -> tuple[Cells, Any]:
        file = io.BytesIO(source) if isinstance(source, bytes) else source
        what |= {"encoding": encoding} if encoding else {}
        return self._reader(file, output_format="dict", disable_datetime_conversion=True, **what)
