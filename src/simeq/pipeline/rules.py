"""The workflow's rules, in the order in which they run.

A new rule is a row here, a script, a `use rule` in workflow/rules/stages.smk, and the planner's steps.
"""

from dataclasses import dataclass

_FROM_MODELS = ("covariances", "model", "estimators", "inference")


@dataclass(frozen=True)
class Rule:
    output: str  # of a step, by its key: relative to `results/<name>`, or for the report to `reports/<name>`
    script: str
    unused: tuple[str, ...] = ()  # packages that its imports name for later stages, and that it never calls


RULES = {
    "ingest": Rule("ingest/{}.parquet", "ingest.py", _FROM_MODELS),
    "shard_moments": Rule("moments/shard-{}.npz", "moments.py", _FROM_MODELS),
    "moments": Rule("moments/{}.npz", "moments.py", _FROM_MODELS),
    "reduced_form": Rule("reduced_form/{}.npz", "reduced_form.py", ("inference",)),
    "shard_weights": Rule("estimates/weights-{}.npz", "estimates.py", ("inference",)),
    "shard_estimates": Rule("estimates/shard-{}.npz", "estimates.py", ("inference",)),
    "estimates": Rule("estimates/{}.npz", "estimates.py", ("inference",)),
    "shard_tests": Rule("tests/shard-{}.npz", "tests.py"),
    "tests": Rule("tests/{}.npz", "tests.py"),
    "forecasts": Rule("forecasts/{}.npz", "forecasts.py"),
    "report": Rule(".stamp-{}", "report.py"),
}
STAGES = tuple(dict.fromkeys(rule.output.partition("/")[0] for name, rule in RULES.items() if name != "report"))
