"""Runs the named modules, or all, and prints a table for each. Exits non-zero if a claim fails."""

import sys
from importlib import import_module
from math import isinf
from pathlib import Path

from simulations.claim import Claim


def _required(claim: Claim) -> str:
    if isinf(claim.low):
        return "" if isinf(claim.high) else f"≤ {claim.high:.3f}"
    return f"≥ {claim.low:.3f}" if isinf(claim.high) else f"{claim.low:.3f} to {claim.high:.3f}"


def main(names: list[str]) -> int:
    failed = 0
    for name in names or sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py")):
        module = import_module(f"simulations.{name}")
        if not hasattr(module, "claims"):
            continue
        print(f"\n## {name}\n\n| design | quantity | measured | required |\n| --- | --- | --- | --- |")
        for claim in module.claims():
            verdict = "" if claim.holds else " **fails**"
            print(
                f"| {claim.design} | {claim.quantity} | {claim.measured:.3f}{verdict} | {_required(claim)} |",
                flush=True,
            )
            failed += not claim.holds
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
