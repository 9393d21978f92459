"""What a program written for release 0.1.0 relies on. That release passes this file too."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simeq

DATA = Path(__file__).parents[2] / "config" / "data"
DEMAND = "Q ~ D + [P ~ F + A]"
MARKET = {"demand": "Q ~ P + D", "supply": "Q ~ P + F + A"}
INFERENCE = "estimate std_error statistic p_value ci_low ci_high"
TABLES = {
    "fit": "estimator equation name value",
    "tests": "equation test term statistic distribution df1 df2 p_value estimator critical_value "
    "assumes_constant_variance note",
    "confidence_sets": "equation term method level low high",
    "power": "equation alternative test noncentrality df power",
    "withheld": "equation name term reason",
    "reduced_form": f"form estimator equation endogenous term {INFERENCE}",
    "multipliers": f"estimator exogenous endogenous horizon {INFERENCE}",
    "roots": "estimator of real imaginary modulus",
}
SINGLE = ["ols", "2sls", "liml", "fuller(1)", "kclass(0.5)", "nagar", "gmm", "cue", "jive", "hful"]
JOINT = ["sur", "isur", "3sls", "i3sls", "fiml", "subsystem-liml"]
AUTOREGRESSIVE = ["fida", "cifida", "fida-2step", "fida-2step-restricted", "fida-ml", "lida", "lida-2step", "fair"]
COVARIANCES = ["classical", "robust", "cluster(firm)", "cluster(firm, shift)", "hac(4)", "hac", "bekker"]
DYNAMIC = {"first": "y1 ~ y2 + L(y1) + w1 + w2", "second": "y2 ~ y1 + L(y2) + w3 + w4"}
FIRST = "y1 ~ w1 + w2 + [y2 ~ w3 + w4]"


def kmenta():
    return pd.read_csv(DATA / "kmenta.csv")


def dynamic():
    frame = pd.read_csv(DATA / "dynamic.csv")
    return frame.assign(firm=frame.index // 8, shift=frame.index % 8, weight=1 + frame.index % 3)


def single(formula=FIRST, estimator="2sls", **keys):
    return simeq.fit(dynamic(), formula, estimator, time="period", **keys)


def system(estimator="3sls", **keys):
    return simeq.fit(dynamic(), DYNAMIC, estimator, time="period", **keys)


def calls():
    """Each estimator, covariance and key that moves a number, by a name."""
    for name in SINGLE:
        yield name, lambda name=name: single(estimator=name)
    for name in JOINT + AUTOREGRESSIVE:
        yield name, lambda name=name: system(name)
    for name in COVARIANCES:
        yield name, lambda name=name: single(covariance=name)
    yield "small_sample", lambda: single(small_sample=True)
    yield "where", lambda: single(where="period > 20 and w1 < 1")
    yield "weights", lambda: single(weights="weight")
    # Without `small_sample` the release's errors were too small: the effects used up no rows.
    yield "absorb", lambda: single(absorb=["shift"], small_sample=True)
    yield "restrictions", lambda: single(restrictions=["w1 + w2 = 1.5"])
    yield "normalization", lambda: single(estimator="liml", normalization="variance")
    yield "normalization by a matrix", lambda: single(estimator="liml", normalization=[[1, 0], [0, 1]])
    yield "roles", lambda: single("y1 ~ y2 + w1", endogenous=["y2"], instruments=["w3", "w4"])
    yield "derive", lambda: single("y1 ~ both + [y2 ~ w3]", derive={"both": "w1 + w2"})
    yield "pool", lambda: single(pool=["y1", "y2", "w1", "w2", "w3", "w4", "L(w1, 5)"])
    yield "panel", lambda: single("y1 ~ D(w1) + [y2 ~ L(w3)]", panel="firm", frequency=1)
    yield "formula", lambda: single("y1 ~ 0 + C(weight) + w1 * w2 + I(w1 ** 2) + exp(w2) + [y2 ~ w3 + w4]")
    yield "autoregression", lambda: system("fida-ml", autoregression="diagonal")
    yield (
        "lagged_endogenous",
        lambda: simeq.fit(
            dynamic().assign(past=dynamic()["y1"].shift()),
            DYNAMIC | {"first": "y1 ~ y2 + past + w1 + w2"},
            "fida-2step",
            time="period",
            lagged_endogenous=["past"],
        ),
    )


CALLS = dict(calls())


@pytest.fixture(scope="module")
def released():
    return json.loads((Path(__file__).parent / "released" / "fits.json").read_text())


@pytest.fixture(scope="module")
def demand():
    keys = {"hypotheses": ["P = 0"], "exogeneity": ["P"], "power": {"leak": {"direct": {"F": 0.1}}}, "level": 0.9}
    return simeq.fit(frame=kmenta(), equation=DEMAND, estimator="2sls", **keys)


def numbers(result):
    by_term = zip(result.params.index, result.params, result.std_errors, strict=True)
    return {str(term): [float(f"{value:.10g}") for value in values] for term, *values in by_term}


@pytest.mark.parametrize("name", CALLS)
def test_a_call_gives_the_released_terms_estimates_and_errors(name, released):
    found = numbers(CALLS[name]())
    assert list(found) == list(released[name])
    np.testing.assert_allclose(list(found.values()), list(released[name].values()), rtol=1e-6, atol=1e-9)


def test_the_package_keeps_its_names():
    assert {"Result", "SimeqError", "compare", "fit", "snakefile"} <= set(simeq.__all__)
    assert Path(simeq.snakefile()).is_file()
    assert isinstance(simeq.__version__, str)
    with pytest.raises(ValueError, match="absent") as fault:
        simeq.fit(kmenta(), "Q ~ absent")
    assert isinstance(fault.value, simeq.SimeqError)


def test_a_result_keeps_its_attributes(demand):
    assert isinstance(demand, simeq.Result)
    assert (demand.estimator, demand.n_obs, demand.params.index.name) == ("2sls", 20, "term")
    assert demand.params["P"] == pytest.approx(-0.243557, abs=1e-6)
    assert demand.cov.loc["P", "P"] == pytest.approx(demand.std_errors["P"] ** 2)
    assert demand.conf_int().equals(demand.conf_int(level=0.9))
    assert demand.conf_int(1 - demand.p_values["P"]).loc["P", "ci_high"] == pytest.approx(0, abs=1e-9)
    assert list(demand.conf_int()) == ["ci_low", "ci_high"]
    assert len(demand.summary()) > len(demand.summary(tests=False)) > 0
    assert "<table" in demand._repr_html_()
    assert "wald" in set(demand.tests["test"])
    assert set(demand.power["alternative"]) == {"leak"}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_keeps_its_columns(demand, name):
    assert set(TABLES[name].split()) <= set(getattr(demand, name).columns)


def test_predictions_and_regions(demand):
    np.testing.assert_allclose(demand.predict() + demand.residuals, kmenta()["Q"])
    np.testing.assert_allclose(demand.predict(frame=kmenta()[:3]), demand.predict()[:3])
    region = demand.region(kind="a", equation="Q")
    assert (region.kind, region.level, list(region.terms), region.is_empty) == ("a", 0.9, ["P"], False)
    ((low, high),) = region.projection(term="P")
    assert region.contains(point={"P": (low + high) / 2})
    assert not region.contains([high + 0.01])
    assert [demand.region(kind).kind for kind in "bcd"] == list("bcd")


def test_a_system_is_indexed_by_equation_and_term():
    market = simeq.fit(
        kmenta().eval("R = P + D"),
        MARKET,
        estimators=["3sls", "2sls"],
        endogenous=["P"],
        identities=["R = P + D"],
        blocks={"both": ["demand", "supply"]},
    )
    assert (market.estimator, market.params.index.names) == ("3sls", ["equation", "term"])
    assert market.params["demand"]["P"] == pytest.approx(-0.243557, abs=1e-6)
    assert list(market.residuals) == list(market.predict()) == ["demand", "supply"]
    assert "R" in set(market.multipliers["endogenous"])
    assert "both" in {*market.tests["equation"], *market.withheld["equation"]}


@pytest.mark.filterwarnings("ignore:w1 is stored as text")
def test_the_keys_that_read_text():
    frame = dynamic()
    frame["w1"] = [f"{1000 * value:_.6f}".replace(".", ",").replace("_", ".") for value in frame["w1"]]
    frame.loc[0, "w1"] = "gone"
    frame["day"] = pd.date_range("2001-01-01", periods=len(frame)).strftime("%d/%m/%Y")
    keys = {"na": ["gone"], "text": ["weight"], "decimal": ",", "thousands": ".", "date_order": "dmy"}
    read = simeq.fit(frame, "y1 ~ w1 + weight + [y2 ~ L(w3)]", time="day", **keys)
    assert read.params["y2"] == pytest.approx(single("y1 ~ w1 + C(weight) + [y2 ~ L(w3)]").params["y2"])


def test_a_comparison(demand):
    named = simeq.compare(results={"IV": demand, "OLS": simeq.fit(kmenta(), DEMAND, "ols")})
    assert set(f"model estimator equation term {INFERENCE}".split()) <= set(named.to_frame())
    assert "OLS" in str(named)
    assert "OLS" in named._repr_html_()
    assert r"\label{tab:mine}" in named.to_latex(caption="Mine", label="mine")
    assert r"\label{tab:comparison}" in named.to_latex()
    assert set(simeq.compare([demand, demand]).to_frame()["model"]) == {"(1)", "(2)"}


def test_a_result_passes_through_a_pickle_before_its_tests_are_computed():
    result = simeq.fit(kmenta(), DEMAND, covariance="robust")
    assert pickle.loads(pickle.dumps(result)).tests.equals(result.tests)


if __name__ == "__main__":  # record_release.py runs this under the release, for fits.json
    lines = [f"{json.dumps(name)}: {json.dumps(numbers(call()))}" for name, call in CALLS.items()]
    print("{", ",\n".join(lines), "}", sep="\n")
