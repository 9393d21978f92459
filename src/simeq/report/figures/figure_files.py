"""Stores figures as SVG and PDF files, taking those that have not changed from the last report."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from simeq.report.background import in_background
from simeq.report.content import formats
from simeq.report.figures.scene import Chart

_INDEX = "checksums.json"
_EXTENSIONS = ("svg", "pdf")
_DRAWING_FILES = ("draw.py", "scene.py", "shapes.py", "svg_file.py", "pdf_file.py")
_DRAWING_LIBRARIES = ("reportlab", "contourpy", "matplotlib")
_CHARTS_PER_PROCESS = 16


@contextmanager
def writing_figures(charts: Sequence[Chart], folder: Path, previous: Path | None) -> Iterator[None]:
    """Other processes draw while the body runs, if there are cores for them. The files exist once it has ended."""
    drawer = _drawer()
    prints = {chart.name: sha256(drawer + ascii(chart).encode()).hexdigest() for chart in charts}
    files = _unchanged(prints, previous) if previous else {}
    new = [chart for chart in charts if chart.name not in files]
    with in_background(_draw, new, math.ceil(len(new) / _CHARTS_PER_PROCESS)) as results:
        yield
        files |= dict(results())
    folder.mkdir()
    for name, contents in files.items():
        for extension, content in contents.items():
            (folder / f"{name}.{extension}").write_bytes(content)
    index = {name: _checksums(fingerprint, files[name]) for name, fingerprint in prints.items()}
    (folder / _INDEX).write_bytes(json.dumps(index, indent=1).encode() + b"\n")


def _draw(chart: Chart) -> tuple[str, dict[str, bytes]]:
    from simeq.report.figures.draw import draw  # a report whose figures are all unchanged needs no PDF library

    return chart.name, draw(chart)


def _drawer() -> bytes:
    """All that a figure depends on beside its chart."""
    here = Path(__file__)
    sources = (*map(here.with_name, _DRAWING_FILES), Path(formats.__file__))
    return " ".join(map(version, _DRAWING_LIBRARIES)).encode() + b"".join(path.read_bytes() for path in sources)


def _checksums(fingerprint: str, contents: dict[str, bytes]) -> dict[str, str]:
    return {"chart": fingerprint, **{key: sha256(contents[key]).hexdigest() for key in _EXTENSIONS}}


def _unchanged(prints: dict[str, str], previous: Path) -> dict[str, dict[str, bytes]]:
    """The files that were drawn from the same chart by the same code, and have not been edited or damaged since."""
    try:
        index = dict(json.loads((previous / _INDEX).read_bytes()))
    except (OSError, TypeError, ValueError):
        return {}
    found = {}
    for name, fingerprint in prints.items():
        try:
            contents = {extension: (previous / f"{name}.{extension}").read_bytes() for extension in _EXTENSIONS}
        except OSError:
            continue
        if index.get(name) == _checksums(fingerprint, contents):
            found[name] = contents
    return found
