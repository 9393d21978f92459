"""What a reader needs to run the study again."""

import json
import math
from dataclasses import asdict
from hashlib import sha256
from typing import Any

from simeq.shared.results import StudyResult


def provenance(study: StudyResult) -> dict[str, Any]:
    record = {
        "name": study.name,
        "title": study.title,
        "seed": study.seed,
        "versions": dict(sorted(study.versions.items())),
        "data": [asdict(file) for file in study.files],
        "templates": {name: sha256(text.encode()).hexdigest() for name, text in sorted(study.templates.items())},
        "study": study.study,
    }
    return _plain(record)


def as_json(record: Any) -> str:
    return json.dumps(record, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(value: Any) -> Any:
    """JSON has no infinity, NaN or dates, which a study's missing-value codes may hold."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    is_plain = value is None or isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
    return value if is_plain else str(value)
