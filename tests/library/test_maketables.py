import maketables
import pytest
from samples import DEMAND, market

import simeq


def column(table, position):
    return {label[-1]: text for label, text in table.df.iloc[:, position].items()}


def test_a_result_prints_as_the_same_regression_from_statsmodels_does():
    import statsmodels.formula.api as smf

    frame = market().select_dtypes("number")
    formula = "{} ~ {} + {}".format(*frame.columns)
    ours, theirs = simeq.fit(frame, formula, "ols", small_sample=True), smf.ols(formula, frame).fit()
    table = maketables.ETable([ours, theirs], coef_fmt="b:.5f* (se:.5f) t:.3f p:.4f ci95l:.4f ci95u:.4f")
    assert column(table, 0) == column(table, 1)
    assert column(table, 0)["Observations"] == "240"


def test_it_gets_effects_clusters_and_tests():
    result = simeq.fit(market(), DEMAND, absorb="firm", covariance="cluster(firm)")
    names = ["n_clusters", "fstat_1st", "hansen_j_p", "sargan", "r2", "r2_within", "se_type", "aic"]
    found = column(maketables.ETable([result], model_stats=names), 0)
    tests = result.tests.set_index("test")
    assert (found["firm"], found["Clusters"], found["S.E. type"]) == ("x", "12", "cluster(firm)")
    assert found["First-stage F"] == f"{tests.statistic['first_stage_f']:.2f}"
    assert found["hansen_j_p"] == f"{tests.p_value['hansen_j']:.3f}"
    assert found["sargan"].endswith("(constant variance)")
    assert found["R²"] == found["AIC"] == "-"
    assert float(found["Within R²"]) == pytest.approx(result.fit.set_index("name").value["r2"], abs=1e-3)
