"""A grid that is estimated share by share, in forks, gives each specification the results that it has alone."""

import pytest
from project import Project
from samples import market

import simeq
from simeq.pipeline import npz

OPTIONAL = {f"c{i}": ["", term] for i, term in enumerate(["w", "e", "v", "mass", "kind", "x:w", "I(x ** 2)"])}


@pytest.mark.parametrize(
    ("keys", "is_narrow"),
    [
        ({"covariance": "robust"}, True),
        ({"covariance": "robust", "absorb": "firm", "weights": "mass"}, True),
        ({"covariance": "robust", "restrictions": "x = 1"}, False),
        ({"covariance": "cluster(firm)"}, False),
        ({}, False),
    ],
)
def test_the_first_and_last_specifications(tmp_path, keys, is_narrow):
    frame, keys = market(600, firms=60), keys | {"estimators": ["liml", "2sls"], "combinations": {"ratio": "p / x"}}
    formula = f"y ~ x + {' + '.join(f'{{{key}}}' for key in OPTIONAL)} + [p ~ z1 + z2 + z3]"
    model = {"equation": formula, "grid": OPTIONAL, **keys}
    project = Project(tmp_path, {"datasets": {"d": {"path": "data.csv"}}, "models": {"m": model}}, data=frame)
    project.run()
    sums = npz.load(next((project.results / "estimates").iterdir())).fourth_moments.values()
    assert any(each.reach.residuals < each.reach.basis.shape[1] for each in sums) == is_narrow
    for choice in (0, 1):
        written = formula.format(**{key: terms[choice] or "1" for key, terms in OPTIONAL.items()})
        alone, name = simeq.fit(frame, written, bootstrap=0, **keys), "m" + f".{choice + 1}" * len(OPTIONAL)
        sets = alone.confidence_sets.query("~method.str.startswith('region')")  # which a grid goes without
        expected = {
            "tests": alone.tests.statistic,
            "confidence_sets": sets.low,
            "combinations": alone.combinations.std_error,
        }
        for table, column in expected.items():
            found = project.table(table).query(f"model == '{name}'")[column.name]
            assert found.tolist() == pytest.approx(column.astype(float).tolist(), rel=1e-6, nan_ok=True)
