"""`simeq init`."""

import shlex
from pathlib import Path

from simeq.errors import SimeqError
from simeq.pipeline.bundle import EXAMPLES


def init(folder: Path, example: str) -> None:
    data = Path("data", f"{example}.csv")
    copies = {folder / "study.yaml": EXAMPLES / f"{example}.yaml", folder / data: EXAMPLES / data}
    for target, source in copies.items():
        if target.exists() and target.read_bytes() != source.read_bytes():
            raise SimeqError(f"{target} exists, and would be overwritten. Choose another folder, or move the file.")
    for target, source in copies.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(source.read_bytes())
    print(f"Wrote {folder / 'study.yaml'}. To run it:\n  cd {shlex.quote(str(folder))} && simeq run study.yaml")
