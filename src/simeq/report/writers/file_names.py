"""File names and anchors made from users' names, which are arbitrary text."""

import re
from hashlib import sha256
from unicodedata import normalize

_PLAIN = re.compile(r"[a-z0-9][a-z0-9_]{0,47}")
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")


def stem(name: str) -> str:
    """A short name in lower case stays as it is. Any other is reduced to that, and ends in a hash of itself.

    A stem depends on its own name alone, so a paper's \\input still finds its table after other models come and go.
    A plain name holds no hyphen, so no two names share a stem.
    """
    if _PLAIN.fullmatch(name) and not _WINDOWS_DEVICES.fullmatch(name):
        return name
    letters = normalize("NFKD", name).encode("ascii", "ignore").decode().lower()
    readable = "_".join(re.findall(r"[a-z0-9]+", letters))[:40] or "x"
    return f"{readable}-{sha256(name.encode(errors='backslashreplace')).hexdigest()[:8]}"
