"""A study's jobs, as Snakemake sees them. A plan that still holds is read back without importing NumPy."""

import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from simeq.errors import SimeqError, located
from simeq.pipeline.atomic_files import read_json, write_json
from simeq.pipeline.steps import Group, Step, grouped
from simeq.study import document

FAULT, FAULT_END = "simeq: ", "\n--"  # around each part of a job's log that is meant for the user


@dataclass
class Plan:
    name: str
    out: Path
    steps: dict[str, Step]  # by key; the report is last
    basis: dict[str, Any]  # what the plan was made from
    orders: dict[str, Any] = field(default_factory=dict)  # by their group's key, unless they are already saved

    @property
    def results(self) -> Path:
        return self.out / "results" / self.name

    @property
    def report(self) -> Path:
        return self.out / "reports" / self.name

    @property
    def report_step(self) -> Step:
        return next(reversed(self.steps.values()))

    @cached_property
    def groups(self) -> dict[str, Group]:
        return grouped(self.steps.values())

    def path(self, rule: str, name: str) -> Path:
        return (self.report if rule == "report" else self.results) / name

    def save(self) -> None:
        saved = read_json(self.results / "plan.json")
        if self.orders:
            from simeq.pipeline import npz

            (self.results / "plan.json").unlink(missing_ok=True)
            for key, orders in self.orders.items():
                npz.save(order_file(self.results, key), orders)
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


@contextmanager
def in_study(source: Path) -> Iterator[None]:
    try:
        yield
    except SimeqError as error:
        separator = "," if str(error).startswith(('model "', 'dataset "')) else ":"
        raise SimeqError(f"{source.name}{separator} {error}") from None
