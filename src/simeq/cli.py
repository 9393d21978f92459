"""The `simeq` command."""

import argparse
import atexit
import gc
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from simeq import __version__
from simeq.errors import SimeqError, counted
from simeq.pipeline.bundle import DEFAULT_EXAMPLE, EXAMPLES


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    parser = _parser()
    given, rest = parser.parse_known_args(arguments)
    if rest and given.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        return _dispatch(given, rest)
    except (SimeqError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="simeq", description="Simultaneous-equation and instrumental-variable studies."
    )
    parser.add_argument("--version", action="version", version=f"simeq {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, text in {
        "run": "run a study; any further option goes to Snakemake",
        "check": "validate a study and show each equation's identification",
        "clean": "remove the cached stages that a study no longer uses",
    }.items():
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        command.add_argument("study", type=Path, metavar="STUDY", help="the study's YAML file")
        if name != "check":
            command.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="holds reports/ and results/")
    init = commands.add_parser("init", help="write a commented study with its data, ready to run")
    init.add_argument("folder", type=Path, metavar="DIR")
    init.add_argument(
        "--example", default=DEFAULT_EXAMPLE, choices=sorted(path.stem for path in EXAMPLES.glob("*.yaml"))
    )
    commands.add_parser("schema", help="print the JSON Schema of a study file")
    return parser


def _dispatch(given: argparse.Namespace, rest: list[str]) -> int:
    if given.command == "run":
        from simeq.commands.run import run

        atexit.register(gc.freeze)  # spares the interpreter a last collection as it exits
        return run(given.study, given.out, rest)
    if given.command == "check":
        from simeq.commands.check import check

        check(given.study)
    elif given.command == "schema":
        from simeq.study.schema import json_schema

        print(json_schema())
    elif given.command == "init":
        from simeq.commands.init import init

        init(given.folder, given.example)
    else:
        from simeq.pipeline.session import opened

        with opened(given.study, given.out) as session:
            count, size = session.clean()
        print(f"Removed {counted(count, 'cached stage')} ({size / 1e6:.1f} MB).")
    return 0
