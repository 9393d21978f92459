"""The warnings and the words fit the model and its sample, in every display."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report.samples import grid, model, statistic, study, without_figures

import simeq
from simeq.pipeline.gather import summary_lines
from simeq.report.write import write_report
from simeq.report.writers import notebook, plain_text
from simeq.shared.results import Note

DECISION = Note("x was read as numbers. Set `text` to settle it.", warning=True, is_decision=True)


def frame(n_obs=600, n_clusters=20, strength=1.0):
    random = np.random.default_rng(0)
    z, (x, u, v) = random.normal(size=(8, n_obs)), random.normal(size=(3, n_obs))
    p = strength * z.sum(axis=0) + u + v
    rows = np.arange(n_obs)
    columns = {"y": x + p + u, "p": p, "x": x, "g": rows % n_clusters, "h": rows // 10, "t": rows}
    return pd.DataFrame(columns | {f"z{j}": column for j, column in enumerate(z)})


def fitted(data, n_instruments=1, **keys):
    return simeq.fit(data, f"y ~ x + [p ~ {' + '.join(f'z{j}' for j in range(n_instruments))}]", **keys)


def flat(summary):
    return " ".join(summary.split())


@pytest.mark.parametrize(
    ("n_clusters", "n_instruments", "are_few", "are_many"),
    [(49, 1, True, False), (50, 5, False, False), (50, 6, False, True), (20, 5, True, True), (5, 1, True, False)],
)
def test_few_clusters_and_many_instruments_warn_without_the_tests(n_clusters, n_instruments, are_few, are_many):
    result = fitted(frame(n_clusters=n_clusters), n_instruments, covariance="cluster(g)")
    lines = "\n".join(summary_lines(study(result._record)))
    for shown in (flat(result.summary(tests=False)), flat(result.summary()), result._repr_html_(), lines):
        assert (f"There are only {n_clusters} clusters" in shown) == are_few
        assert (f"are many beside the {n_clusters} clusters" in shown) == are_many
    assert lines.count("warning: ") == are_few + are_many


def test_a_plain_regression_with_few_clusters_hears_of_no_instrument():
    summary = flat(simeq.fit(frame(), "y ~ x", covariance="cluster(g)").summary())
    assert "! There are only 20 clusters" in summary
    assert "instrument" not in summary and "2SLS" not in summary and "OLS" in summary


def test_two_way_clusters_show_each_count():
    summary = flat(fitted(frame(), covariance="cluster(h, g)").summary())
    assert "Clusters: 60 of h, 20 of g" in summary and "Clusters of h 60 Clusters of g 20" in summary
    assert "only 20 clusters of g" in summary


def test_many_clusters_warn_where_a_few_hold_most_rows():
    data = frame(n_clusters=60)
    assert "uneven" not in fitted(data, covariance="cluster(g)").summary()
    data.loc[300:, "g"] = 0
    squares = (data.z0 - np.polyval(np.polyfit(data.x, data.z0, 1), data.x)).pow(2).groupby(data.g).sum()
    effective = int(squares.sum() ** 2 / squares.pow(2).sum())
    assert f"as in {effective} equal clusters, of the 60" in flat(fitted(data, covariance="cluster(g)").summary())


@pytest.mark.parametrize(("n_obs", "warns"), [(499, True), (500, False)])
def test_a_short_series_warns(n_obs, warns):
    assert ("! There are only" in fitted(frame(n_obs), covariance="hac(4)", time="t").summary()) == warns


@pytest.mark.parametrize(("n_obs", "warns"), [(99, True), (100, False)])
def test_instruments_that_use_up_the_rows_warn(n_obs, warns):
    assert ("! The 10 instruments, controls included" in fitted(frame(n_obs), 8).summary()) == warns


@pytest.mark.parametrize(("value", "warns"), [(19, True), (21, False)])
def test_a_bound_on_the_bias_does_not_vouch_for_the_intervals(value, warns):
    summary = flat(
        plain_text.summary(model("m", "robust", statistics=[statistic("effective_f", value, critical_value=4)]))
    )
    assert ("the usual intervals can miss the truth too often" in summary) == warns
    assert ("evidence is against weak instruments" in summary) != warns


@pytest.mark.parametrize(
    ("covariance", "leak", "is_said"), [("robust", 1, True), ("robust", 0, False), ("classical", 1, False)]
)
def test_robust_liml_far_from_2sls_speaks_of_stata(covariance, leak, is_said):
    data = frame()
    result = fitted(data.assign(y=data.y + leak * data.z0), 8, estimator="liml", covariance=covariance)
    assert ("Stata" in result.summary()) == is_said


def test_regressions_without_instruments_blame_none(tmp_path):
    result = simeq.fit(frame(), {"a": "y ~ x", "b": "p ~ z0 + z1"}, estimators=["2sls", "3sls"])
    write_report(study(without_figures(result._tested)), tmp_path)
    page = (tmp_path / "index.html").read_text(encoding="utf-8").partition("<main>")[2]
    for shown in (flat(result.summary()), page):
        assert "The exclusion restrictions are rejected" in shown and "SUR" in shown
        assert not any(word in shown for word in ("2SLS", "3SLS", "instrument may", "instruments valid", "agree?"))
    assert "ols, sur on 600 rows" in summary_lines(study(result._tested))[0].replace(" and", ",")
    assert set(result.fit["estimator"]) == {"2sls", "3sls"}


def test_decisions_stand_at_the_head_once(tmp_path):
    def decided(result):
        return replace(without_figures(result), findings=replace(result.findings, notes=[DECISION]))

    results = study(*map(decided, grid(2)), decided(model()))
    write_report(results, tmp_path)
    head, _, rest = (tmp_path / "index.html").read_text(encoding="utf-8").partition("</header>")
    assert [head.count(f">{name}</a>: {DECISION.text}") for name in ("many", "wage")] == [1, 1]
    assert DECISION.text not in rest
    assert [line for line in summary_lines(results) if DECISION.text in line] == [
        f"warning: {name}: {DECISION.text}" for name in ("many", "wage")
    ]
    single = model(notes=[Note("A remark."), DECISION])
    assert plain_text.summary(single).split("\n\n")[1].startswith(f"! {DECISION.text}")
    assert f'<ul class="remarks"><li class="warning">{DECISION.text}' in notebook.as_html(single)


def test_no_decision_is_cut_from_the_runs_summary():
    lines = summary_lines(study(*(model(f"m{index}", notes=[DECISION]) for index in range(20))))
    assert sum(DECISION.text in line for line in lines) == 20


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"covariance": "driscoll_kraay", "time": "h"}, "only 60 periods. With fewer than 500"),
        (
            {"covariance": "conley(g, lon, 10)", "derive": {"lon": "0 * g"}},
            "only 20 neighbourhoods. With fewer than 50",
        ),
        ({"covariance": "jackknife(g)"}, "only 20 clusters. With fewer than 50, the usual intervals can be"),
    ],
)
def test_each_covariance_counts_what_it_needs_many_of(keys, words):
    assert words in " ".join(fitted(frame(), **keys).summary(tests=False).split())


def test_enough_periods_and_neighbourhoods_get_no_warning():
    for keys in ({"covariance": "driscoll_kraay", "time": "t"}, {"covariance": "conley(h, g, 10)"}):
        assert "There are only" not in fitted(frame(), **keys).summary(tests=False)


def test_a_cluster_that_moves_the_conclusion_is_named_drawn_and_written(tmp_path):
    data = frame()
    data["y"] += data.p * (40 * (data.g == 7) - 1.5)
    result = fitted(data, covariance="jackknife(g)", bootstrap=0)
    without = result.influence.set_index("cluster").estimate
    assert without["7"] == pytest.approx(fitted(data[data.g != 7]).params["p"])
    assert 'Without "7", the coefficient of p is' in " ".join(result.summary(tests=False).split())
    write_report(study(result._record), tmp_path)
    assert pd.read_csv(tmp_path / "influence.csv").estimate.tolist() == pytest.approx(without.tolist())
    assert len(list(tmp_path.glob("figures/*--influence.*"))) == 2
    assert "One cluster" not in fitted(frame(), covariance="jackknife(g)").summary(tests=False)
