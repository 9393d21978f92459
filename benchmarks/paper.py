"""A paper's 24 models on Card's data: `simeq run`, and the script that one would write with linearmodels."""

import csv
import json
import statistics
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path

from benchmarks.measure import Row, Run, require_agreement, run, shown

_DATA = Path(__file__).parents[1] / "config" / "data" / "card.csv"
_CONTROLS = ["black", "smsa", "south", "smsa66", "C(region)"]
_EQUATIONS = {
    f"m{index}": f"lwage ~ {' + '.join(['1', experience, *_CONTROLS[:count]])} + [educ ~ {instruments}]"
    for index, (count, experience, instruments) in enumerate(
        product(range(6), ("exper", "exper + I(exper ** 2)"), ("nearc4", "nearc2 + nearc4"))
    )
}
_ESTIMATORS = ["2sls", "liml"]
_COMPARED = "m23"
_REPEATS = 3


def script() -> None:
    import pandas as pd
    from linearmodels.iv import IV2SLS, IVLIML

    frame = pd.read_csv(_DATA)
    for name, equation in _EQUATIONS.items():
        two_stage, liml = (kind.from_formula(equation, frame).fit(cov_type="robust") for kind in (IV2SLS, IVLIML))
        print(two_stage.summary, liml.summary, two_stage.first_stage, two_stage.wu_hausman(), two_stage.durbin())
        print(two_stage.wooldridge_score, two_stage.wooldridge_overid, two_stage.sargan, liml.anderson_rubin)
        if name == _COMPARED:
            found = {"estimate": two_stage.params["educ"], "std_error": two_stage.std_errors["educ"]}
    print(json.dumps(found))


def write_study(folder: Path, edited: bool = False) -> None:
    models = {
        name: {"equation": equation, "estimators": _ESTIMATORS, "covariance": "robust"}
        for name, equation in _EQUATIONS.items()
    }
    if edited:
        models["m1"]["equation"] = _EQUATIONS["m1"].replace("exper", "exper + south")
    (folder / "study.yaml").write_text(json.dumps({"datasets": {"card": {"path": str(_DATA)}}, "models": models}))


def _ours(folder: Path, edited: bool) -> Run:
    write_study(folder, edited)
    measured, _ = run([Path(sys.executable).with_name("simeq"), "run", "study.yaml"], folder)
    with (folder / "reports/study/coefficients.csv").open() as file:
        wanted = (_COMPARED, "2sls", "educ")
        row = next(row for row in csv.DictReader(file) if (row["model"], row["estimator"], row["term"]) == wanted)
    return replace(measured, estimate=float(row["estimate"]), std_error=float(row["std_error"]))


def _theirs(peers: str) -> Run:
    measured, text = run([peers, "-m", "benchmarks.paper"])
    return replace(measured, **json.loads(text.splitlines()[-1]))


def paper(peers: str) -> Iterator[Row]:
    rounds = []
    for _ in range(_REPEATS):
        with tempfile.TemporaryDirectory() as scratch:
            rounds.append((_ours(Path(scratch), False), _ours(Path(scratch), True), _theirs(peers)))
    fresh, edited, theirs = (
        replace(runs[0], seconds=statistics.median(each.seconds for each in runs)) for runs in zip(*rounds, strict=True)
    )
    for work, ours, target in (
        ("`simeq run` from nothing: 24 robust models on Card's 3,010 rows, whole report", fresh, 1.5),
        ("the same, after a control is added to one model", edited, 0.75),
    ):
        require_agreement(work, ours, theirs)
        ratio = ours.seconds / theirs.seconds
        beside = "a linearmodels script that fits and tests them"
        yield Row(work, beside, shown(ours), shown(theirs), f"{ratio:.2f} × its time", f"≤ {target}", ratio <= target)


if __name__ == "__main__":
    script()
