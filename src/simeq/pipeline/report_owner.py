"""Keeps one study from overwriting the report of another that has the same name."""

import os
from pathlib import Path

from simeq.errors import SimeqError
from simeq.pipeline.plan import Plan, read_study, study_name
from simeq.pipeline.report_files import manifest


def owner_path(source: Path, out: Path) -> str:
    """As a report records it, so that the two can be moved or copied together."""
    return os.path.relpath(source.parent.resolve() / source.name, out.resolve())


def require_own_report(plan: Plan, source: Path) -> None:
    found = manifest(plan.report)
    if "study" not in found or found.get("stamp") == plan.report_step.output:
        return
    other = Path(os.path.normpath(plan.out.resolve() / found["study"]))
    try:
        is_rival = not other.samefile(source) and study_name(other, read_study(other)) == plan.name
    except (OSError, SimeqError):
        return  # it was moved or removed, or is no study any more
    if is_rival:
        raise same_name(plan.name, other, source, f", or remove {plan.report}")


def same_name(name: str, first: Path, second: Path, remedy: str = ", or run them in different folders") -> SimeqError:
    return SimeqError(
        f'the studies {first} and {second} are both called "{name}", so one would overwrite the other\'s report. '
        f"Give one of them another `name`{remedy}."
    )
