"""A study's jobs, as Snakemake sees them. A plan that still holds is read back without importing NumPy."""

import hashlib
import platform
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass, field
from pathlib import Path
from typing import Any

from simeq.errors import SimeqError, located
from simeq.pipeline import inputs
from simeq.pipeline.files import is_intact, read_json, write_json
from simeq.pipeline.fingerprints import Fingerprint, code_digest, digest, fingerprint
from simeq.study import document

FAULT = "simeq: "  # starts the part of a job's log that is meant for the user
STAGES = ("ingest", "moments", "reduced_form", "estimates", "tests")
_OUTPUTS = {"ingest": "ingest/{}.parquet", "shard_moments": "moments/shard-{}.npz", "report": ".stamp-{}"}


def output_of(rule: str, key: str) -> str:
    """Relative to `results/<name>`; the report's is relative to `reports/<name>`."""
    return _OUTPUTS.get(rule, f"{rule}/{{}}.npz").format(key)


@dataclass(frozen=True)
class Step:
    rule: str
    key: str
    subject: str = ""
    parents: tuple[str, ...] = ()
    size: int = 0  # bytes of data whose rows it reads
    keeps_index: bool = False

    @property
    def output(self) -> str:
        return output_of(self.rule, self.key)


@dataclass
class Plan:
    name: str
    out: Path
    steps: dict[str, Step]  # by key; the report is last
    basis: dict[str, Any]  # what the plan was made from
    orders: dict[str, Any] = field(default_factory=dict)  # by key, unless they are already saved

    @property
    def results(self) -> Path:
        return self.out / "results" / self.name

    @property
    def report(self) -> Path:
        return self.out / "reports" / self.name

    @property
    def report_step(self) -> Step:
        return next(reversed(self.steps.values()))

    def save(self) -> None:
        saved = read_json(self.results / "plan.json")
        if self.orders:
            from simeq.pipeline import store

            (self.results / "plan.json").unlink(missing_ok=True)
            for key, order in self.orders.items():
                store.save(order_file(self.results, key), order)
        if self.orders or saved.get("basis") != self.basis:
            steps = [astuple(step) for step in self.steps.values()]
            write_json(self.results / "plan.json", {"basis": self.basis, "steps": steps})


def order_file(results: Path, key: str) -> Path:
    return results / "plan" / f"{key}.npz"


def study_name(source: Path, content: bytes) -> str:
    with located(source.name):
        name = document.parse(content).get("name") or source.stem
        is_plain = isinstance(name, str) and not any(unicodedata.category(c)[0] == "C" or c in "/\\{}<>" for c in name)
        if not is_plain or name != name.strip() or name.startswith(".") or len(name.encode()) > 150:
            raise SimeqError(
                f"the name {name!r} cannot be a folder's. "
                "Give `name` a short text with no leading dot and none of / \\ { } < >."
            )
    return name


def read_study(source: Path) -> bytes:
    with located(str(source)):
        return document.read_bytes(source)


def saved_plan(name: str, out: Path) -> Plan | None:
    saved = read_json(out / "results" / name / "plan.json")
    if not saved:
        return None
    steps = [Step(rule, key, subject, tuple(parents), *rest) for rule, key, subject, parents, *rest in saved["steps"]]
    return Plan(name, out, {step.key: step for step in steps}, saved["basis"])


def current_plan(source: Path, content: bytes, name: str, out: Path) -> Plan:
    """The saved plan if the study, the data and the code are as they were; else a new one. It writes nothing."""
    saved = saved_plan(name, out)
    known = {path: _fingerprint_from(item) for path, item in saved.basis["files"].items()} if saved else {}
    origin = digest(hashlib.sha256(content).hexdigest(), str(source), code_digest("report"), platform.python_version())
    if saved and saved.basis["origin"] == origin and all(is_intact(order_file(saved.results, k)) for k in saved.steps):
        try:
            basis = _basis(origin, saved.basis["patterns"], saved.basis["templates"], source.parent, known)
        except SimeqError:
            pass  # planning again meets the same fault, and says where in the study it lies
        else:
            if basis == saved.basis:
                return saved
    with in_study(source):
        return _new_plan(source, content, name, out, origin, known)


@contextmanager
def in_study(source: Path) -> Iterator[None]:
    try:
        yield
    except SimeqError as error:
        separator = "," if str(error).startswith(('model "', 'dataset "')) else ":"
        raise SimeqError(f"{source.name}{separator} {error}") from None


def _new_plan(source: Path, content: bytes, name: str, out: Path, origin: str, known: dict[str, Fingerprint]) -> Plan:
    from simeq.pipeline.planner import Planner
    from simeq.pipeline.study import load_study

    study = load_study(content, source.parent)
    patterns = {dataset: keys.path for dataset, keys in study.keys.datasets.items()}
    basis = _basis(origin, patterns, study.keys.templates, source.parent, known)
    if basis["shards"] != {dataset: [str(path) for path in paths] for dataset, paths in study.files.items()}:
        raise SimeqError("a data file came or went while the study was read. Run again.")
    planner = Planner(study, source, known)
    planner.plan(name, inputs.templates(study.keys.templates, source.parent))
    return Plan(name, out, {step.key: step for step in planner.steps.values()}, basis, planner.orders())


def _basis(
    origin: str, patterns: dict[str, list[str]], templates: str | None, folder: Path, known: dict[str, Fingerprint]
) -> dict[str, Any]:
    """As JSON would give it back. `known` is brought up to date."""
    shards = {dataset: [str(path) for path in inputs.data_files(paths, folder)] for dataset, paths in patterns.items()}
    paths = dict.fromkeys(path for paths in shards.values() for path in paths)
    known |= {path: fingerprint(Path(path), known.get(path)) for path in paths}
    return {
        "origin": origin,
        "patterns": patterns,
        "shards": shards,
        "files": {path: asdict(known[path]) | {"signature": list(known[path].signature)} for path in paths},
        "templates": templates,
        "template_digest": digest(inputs.templates(templates, folder)),
    }


def _fingerprint_from(item: dict[str, Any]) -> Fingerprint:
    return Fingerprint(item["path"], item["sha256"], tuple(item["signature"]), item["settled"])
