"""The first stages follow the model's covariance, though their coefficients are cached before it is known."""

from numpy.testing import assert_allclose
from project import Project
from samples import DEMAND, market

import simeq


def test_an_edit_of_the_covariance_reaches_the_cached_reduced_form(tmp_path):
    model = {"equation": DEMAND, "estimators": ["2sls"]}
    project = Project(tmp_path, {"datasets": {"data": {"path": "data.csv"}}, "models": {"m": model}}, data=market())
    project.run()
    for covariance in ("robust", "classical"):
        model.update(covariance=covariance, small_sample=True)
        assert project.run() == ["estimates", "tests", "report"]
        alone = simeq.fit(market(), "p ~ x + z1 + z2 + z3", "ols", covariance=covariance, small_sample=True)
        rows = project.table("reduced_form").query("endogenous == 'p'").set_index("term").loc[alone.params.index]
        assert_allclose(rows.std_error, alone.std_errors, rtol=1e-9)
        assert_allclose(rows.p_value, alone.p_values, rtol=1e-7)
