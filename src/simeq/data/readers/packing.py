"""A zip, gzip, bzip2 or xz file of one table."""

import bz2
import gzip
import lzma
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

from simeq.errors import SimeqError, listed

DAMAGE = (EOFError, gzip.BadGzipFile, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d(?:1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(?:\x03\x04|\x05\x06)",
}
_STREAMS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_LITTER = re.compile(r"(?i)(?:^|/)(?:__MACOSX/|\.[^/]*$|thumbs\.db$|desktop\.ini$)|/$")
_PAPERS = re.compile(r"(?i)read_?me|licen[cs]e|meta_?data|codebook|\.(?:pdf|html?|md|docx?|rtf|json|xml|do|sps|sas)$")


def packing(path: Path) -> str:
    """How the file is packed; nothing if it is not."""
    with path.open("rb") as file:
        start = file.read(10)
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, start)), "")


def is_workbook(path: Path) -> bool:
    """Whether a zip archive is one, whatever its suffix."""
    with zipfile.ZipFile(path) as archive:
        return bool({"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(archive.namelist()))


def inner_name(path: Path) -> str:
    if packing(path) != "zip":
        return path.stem if path.suffix.lower() in (".gz", ".gzip", ".bz2", ".xz") else path.name
    with zipfile.ZipFile(path) as archive:
        return PurePosixPath(_member(archive, path.name).replace("\\", "/")).name


def open_bytes(path: Path) -> IO[bytes]:
    """The table's own bytes, as a stream."""
    kind = packing(path)
    if kind != "zip":
        stream: IO[bytes] = _STREAMS.get(kind, open)(path, "rb")
        return stream
    with zipfile.ZipFile(path) as archive:  # its file stays open for the member
        try:
            return archive.open(_member(archive, path.name))
        except RuntimeError:
            raise SimeqError(f"{path.name} has a password, or a rare kind of compression. Unpack it.") from None


@contextmanager
def unpacked(path: Path, beside: Path | None = None) -> Iterator[Path]:
    """A passing copy, for the formats that cannot be read from a stream."""
    with TemporaryDirectory(prefix=".unpacked", dir=beside and beside.parent) as folder:
        copy = Path(folder) / inner_name(path)
        with open_bytes(path) as packed, copy.open("wb") as file:
            shutil.copyfileobj(packed, file)
        yield copy


def _member(archive: zipfile.ZipFile, source: str) -> str:
    files = [name for name in archive.namelist() if not _LITTER.search(name)]
    tables = [name for name in files if not _PAPERS.search(PurePosixPath(name).name)] or files
    if len(tables) != 1:
        raise SimeqError(
            f"{source} is a zip archive of {f'several files ({listed(tables)})' if tables else 'no file'}, but it must "
            "hold one table. Unpack it, and name the file that you want in the dataset's `path`."
        )
    return tables[0]
