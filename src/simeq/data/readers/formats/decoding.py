"""Text from the bytes of one cell, in the formats that keep each cell apart."""

import codecs
from collections.abc import Callable

from simeq.errors import SimeqError


def decoder(encoding: str | None, source: str) -> Callable[[bytes], str]:
    """Bytes that make no character become U+FFFD, for which the survey refuses their column."""
    if encoding is None:
        return _guessed
    try:
        b" ".decode(codecs.lookup(encoding).name, "replace")
    except LookupError:
        raise SimeqError(
            f'{source}: "{encoding}" is no known encoding. Set `encoding` to one such as cp1252.'
        ) from None
    return lambda cell: cell.decode(encoding, "replace")


def _guessed(cell: bytes) -> str:
    """Text in a code page is next to never valid UTF-8."""
    try:
        return cell.decode()
    except UnicodeDecodeError:
        return cell.decode("cp1252", "replace")
