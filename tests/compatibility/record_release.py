"""Records what a release gives, in `released`: `python record_release.py ITS_SOURCE_TREE`."""

import io
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

RELEASED = Path(__file__).parent / "released"

# The second model alone has power.csv and multipliers.csv.
STUDY = """\
datasets:
  kmenta: {path: kmenta.csv}
models:
  demand:
    equation: Q ~ D + [P ~ F + A]
    estimators: [2sls]
    covariance: robust
  market:
    equations: {demand: Q ~ P + D, supply: Q ~ P + F + A}
    endogenous: [P]
    estimators: [3sls]
    power: {leak: {direct: {F: 0.1}}}
"""


def python(source, *arguments):
    return subprocess.check_output([sys.executable, *arguments], env=os.environ | {"PYTHONPATH": str(source / "src")})


def run(source, study, out):
    python(source, "-m", "simeq", "run", study, "--out", out)


def zipped(members, comment=b""):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.comment = comment
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def relocated(path, root):
    """The file as if it had been written in another folder, whose name is as long, since arrays state their length."""
    here, there = bytes(root), b"/study".ljust(len(bytes(root)), b"_")
    if path.suffix != ".npz":
        return path.read_bytes().replace(here, there)
    with zipfile.ZipFile(path) as arrays:
        return zipped({name: arrays.read(name).replace(here, there) for name in arrays.namelist()}, arrays.comment)


def pack(name, root, paths):
    members = {path.relative_to(root).as_posix(): relocated(path, root) for path in sorted(paths) if path.is_file()}
    (RELEASED / name).write_bytes(zipped(members))


def record_examples(source, out):
    for study in (source / "config").glob("*.yaml"):
        shutil.copy(study, RELEASED)
        run(source, study, out)
    pack("tables.zip", out / "reports", out.glob("reports/*/*.csv"))


def record_folder(source, folder):
    (folder / "study.yaml").write_text(STUDY)
    shutil.copy(source / "config" / "data" / "kmenta.csv", folder)
    run(source, folder / "study.yaml", folder)
    pack("folder.zip", folder, folder.rglob("*"))


if __name__ == "__main__":
    tree = Path(sys.argv[1]).resolve()
    (RELEASED / "fits.json").write_bytes(python(tree, RELEASED.with_name("test_released_program.py")))
    for record in (record_examples, record_folder):
        with tempfile.TemporaryDirectory() as scratch:
            record(tree, Path(scratch).resolve())
