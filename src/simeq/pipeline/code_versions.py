"""Checksums of the code that each rule runs: its script, all that it imports, and those libraries' versions."""

import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from simeq.errors import SimeqError
from simeq.pipeline.bundle import PACKAGE, SCRIPTS
from simeq.pipeline.fingerprints import digest, sha256_of, signature
from simeq.pipeline.rules import RULES
from simeq.pipeline.source_text import essence, imported

# These carry a job's settings and files, and change no result: the settings are hashed as values.
_CARRIERS = {"simeq", "simeq.pipeline.worker", "simeq.pipeline.jobs", "simeq.pipeline.atomic_files"}
# What these import by name is a catalogue's row, or a record that an earlier stage saved.
_IMPORT_FOR_OTHERS = {"simeq.catalogue.code", "simeq.pipeline.npz"}
_FRONT = ("library", "commands", "cli", "__main__")
_DISTRIBUTIONS = {"yaml": "pyyaml", "docx": "python-docx"}  # any other of another name is found too, but slowly


@dataclass(frozen=True)
class Code:
    digest: str
    modules: frozenset[str]
    libraries: dict[str, str]  # versions, by distribution
    signatures: dict[Path, tuple[int, ...]]  # of its files, and of the folders in which libraries are installed


@dataclass(frozen=True)
class _Source:
    digest: str
    uses: frozenset[str]


_known: dict[str, Code] = {}


def code_of(rule: str) -> Code:
    """As it is on the disk now."""
    known = _known.get(rule)
    if known is None or known.signatures != _signatures(known.signatures):
        known = _known[rule] = _read(rule)
    return known


def require_code(rule: str, planned: str) -> None:
    with suppress(FileNotFoundError):  # as it is in the middle of an upgrade
        if code_of(rule).digest == planned:
            return
    raise SimeqError(
        "simeq's code, or a library that it uses, is not the one that this run was planned with. "
        "Run again, with the same environment on every machine."
    )


def versions() -> dict[str, str]:
    return code_of("report").libraries


def _read(rule: str) -> Code:
    installed = _signatures(Path(entry) for entry in sys.path if entry.endswith("-packages"))
    files, script = _files(tuple(installed.values())), SCRIPTS / RULES[rule].script
    signatures = installed | _signatures([script])
    sources = {"script": _source(script, "", signatures[script])}
    waiting = set(sources["script"].uses)
    if rule == "report":  # its name also tells whether a saved plan holds, so the planner counts
        waiting |= {name for name in files if _layer(name) not in _FRONT}
        waiting |= {"snakemake", "matplotlib"}  # which gives the figures' font
    if RULES[rule].output.endswith(".npz"):
        waiting.add("simeq.pipeline.npz")
    seen, libraries = set(), set()
    while waiting:
        name = waiting.pop()
        seen.add(name)
        top = name.partition(".")[0]
        if top != "simeq":
            libraries.add(top)
        elif name.endswith("*"):
            waiting |= {module for module in files if module.startswith(name[:-1])} - seen
        elif name in files and _layer(name) not in (*RULES[rule].unused, *_FRONT):
            if name in _CARRIERS and rule != "report":
                continue
            for path in files[name]:
                signatures |= _signatures([path])
                source = sources[path.relative_to(PACKAGE).as_posix()] = _source(path, name, signatures[path])
                waiting |= source.uses - seen
            waiting |= {name.rpartition(".")[0] or name} - seen
    state = tuple(installed.values())
    found = dict(sorted(pair for name in libraries - sys.stdlib_module_names for pair in _versions(name, state)))
    checksum = digest(sorted((name, source.digest) for name, source in sources.items()), found)
    return Code(checksum, frozenset(name for name in seen if name in files), found, signatures)


def _layer(module: str) -> str:
    return module.partition(".")[2].partition(".")[0]


def _signatures(paths: Iterable[Path]) -> dict[Path, tuple[int, ...]]:
    found: dict[Path, tuple[int, ...]] = {}
    for path in paths:
        try:
            found[path] = signature(path)
        except OSError:
            found[path] = ()
    return found


@cache
def _files(installed: object) -> dict[str, list[Path]]:
    """By module. A file that is not Python, such as a template, goes with the package that holds it."""
    found: dict[str, list[Path]] = {}

    def visit(folder: Path, package: str) -> None:
        for path in sorted(folder.iterdir()):
            if path.name.startswith(".") or path.name in ("__pycache__", "_bundle"):
                continue
            if path.is_dir():
                visit(path, f"{package}.{path.name}" if any(path.glob("*.py")) else package)
            else:
                is_module = path.suffix == ".py" and path.stem != "__init__"
                found.setdefault(f"{package}.{path.stem}" if is_module else package, []).append(path)

    visit(PACKAGE, "simeq")
    return found


@cache
def _source(path: Path, module: str, state: object) -> _Source:
    if path.suffix != ".py":
        return _Source(sha256_of(path), frozenset())
    code, strings = essence(path.read_text(encoding="utf-8"))
    uses = set(imported(code))
    if _layer(module) == "catalogue":
        uses.update(_named_in_rows(strings))
    if "importlib.import_module" in uses and module not in _IMPORT_FOR_OTHERS:
        uses.add(f"{module if path.stem == '__init__' else module.rpartition('.')[0]}.*")
    return _Source(digest(code, strings), frozenset(uses))


def _named_in_rows(strings: Iterable[str]) -> Iterator[str]:
    """Rows join "module:function" from parts, so a part that ends before the colon names a whole package."""
    for string in strings:
        if found := re.match(r"""["'](\w+\.[\w.]*)(:?)""", string):
            yield f"simeq.{found[1]}{'' if found[2] else '*'}"


@cache
def _versions(library: str, installed: object) -> list[tuple[str, str]]:
    from importlib import metadata

    name = _DISTRIBUTIONS.get(library, library.replace("_", "-"))
    try:
        # Parsing all of a library's metadata would take ten times as long.
        found = re.search(r"^Version: (\S+)", metadata.distribution(name).read_text("METADATA") or "", re.MULTILINE)
        return [(name, found[1] if found else metadata.version(name))]
    except metadata.PackageNotFoundError:
        return [(name, metadata.version(name)) for name in metadata.packages_distributions().get(library, ())]
