"""Keeps the saved plan while the study, the data and the code are as they were, and else makes a new one."""

import hashlib
import platform
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from simeq.errors import SimeqError
from simeq.pipeline import inputs
from simeq.pipeline.atomic_files import is_intact
from simeq.pipeline.code_versions import code_of
from simeq.pipeline.fingerprints import Fingerprint, digest, fingerprint, is_large
from simeq.pipeline.plan import Plan, in_study, order_file, saved_plan
from simeq.pipeline.rules import RULES


def current_plan(source: Path, content: bytes, name: str, out: Path) -> Plan:
    """The saved plan if the study, the data and the code are as they were; else a new one. It writes nothing."""
    saved = saved_plan(name, out)
    known = {path: _fingerprint_from(item) for path, item in saved.basis["files"].items()} if saved else {}
    code = [code_of(rule).digest for rule in RULES]
    origin = digest(hashlib.sha256(content).hexdigest(), str(source), str(out), code, platform.python_version())
    if saved and saved.basis["origin"] == origin and all(is_intact(order_file(saved.results, k)) for k in saved.groups):
        try:
            basis = _basis(origin, saved.basis["patterns"], saved.basis["templates"], source.parent, known)
        except SimeqError:
            pass  # planning again meets the same fault, and says where in the study it lies
        else:
            if basis == saved.basis:
                return saved
    with in_study(source):
        return _new_plan(source, content, name, out, origin, known)


def _new_plan(source: Path, content: bytes, name: str, out: Path, origin: str, known: dict[str, Fingerprint]) -> Plan:
    from simeq.pipeline.loaded_study import load_study
    from simeq.pipeline.planner import Planner

    def hash_large(paths: list[Path]) -> None:
        for path in filter(is_large, paths):
            known[str(path)] = fingerprint(path, known.get(str(path)))

    # The checksums are made while the models are read. `_basis` checks them, and meets any fault again.
    with ThreadPoolExecutor(1) as pool:
        study = load_study(content, source.parent, lambda paths: pool.submit(hash_large, paths))
    patterns = {dataset: keys.path for dataset, keys in study.keys.datasets.items()}
    basis = _basis(origin, patterns, study.keys.templates, source.parent, known)
    if basis["shards"] != {dataset: [str(path) for path in paths] for dataset, paths in study.files.items()}:
        raise SimeqError("a data file came or went while the study was read. Run again.")
    planner = Planner(study, source, known)
    planner.plan(name, inputs.templates(study.keys.templates, source.parent), out)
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
