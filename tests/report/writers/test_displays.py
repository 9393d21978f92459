"""Plain text, a notebook's HTML, and comparisons."""

import math
from dataclasses import replace

import pytest
from report.samples import AWKWARD, estimate, examined, model, statistic, system

from simeq.errors import SimeqError
from simeq.library.comparison import Comparison
from simeq.report.content import formats
from simeq.report.figures.charts import model_charts
from simeq.report.writers.notebook import as_html
from simeq.report.writers.plain_text import summary


def line_of(text, start):
    return next(line for line in text.splitlines() if line.startswith(start))


@pytest.mark.parametrize(
    ("value", "text"),
    [(-0.8225586, "−0.823"), (0.000123, "0.00012"), (1234.56, "1,234.6"), (2.5e-11, "2.500e−11"), (-3e12, "−3.000e12")],
)
def test_numbers_keep_their_size(value, text):
    assert formats.number(value) == text


def test_rounding_gives_no_false_zero():
    assert formats.number(-0.0001, 3) == "0.000"
    assert formats.std_error(2e-5, 3) == "0.000020"
    assert formats.p_value(0.0004) == "<0.001"
    assert formats.interval_set([(-math.inf, -2), (1.0001, 1.0004)]) == "(−∞, −2.00000] ∪ [1.00010, 1.00040]"


def test_a_summary_has_the_sample_and_aligned_estimates():
    text = summary(model())
    assert "Sample: 1,200 of 1,250 rows\nRows lost: missing x: 50" in text
    lines = [line_of(text, start) for start in ("p ", "x ", "Intercept ")]
    assert lines[0].split() == ["p", "0.500**", "0.600***"]
    assert len({(line.index("."), line.rindex(".")) for line in lines}) == 1
    assert "Tests" not in text


def test_the_shorter_sample_of_autoregressive_errors_is_stated():
    lagged = estimate("fida", [("y", "p")], [1], [0.1], fit=(("y", "n_obs", 1199.0),))
    assert "1,200 of 1,250 rows; 1,199 with autoregressive errors" in summary(replace(model(), estimates=(lagged,)))


def test_robust_tests_lead_and_the_others_are_marked():
    text = summary(examined()).partition("\nTests\n")[2]
    assert text.index("Hansen J") < text.index("Sargan")
    sign = line_of(text, "Sargan").split()[1]
    assert "constant variance" in line_of(text, sign)
    assert "[" not in line_of(text, "Hansen J")


def test_an_unknown_test_and_a_block_are_shown():
    text = summary(model(statistics=[statistic("brand_new", 4.25, 0.04, equation="private")]))
    assert "Tests of block private" in text
    assert line_of(text, "brand_new").split() == ["brand_new", "4.25", "χ²(1)", "0.040"]


def test_another_normalization_is_marked_and_not_drawn_beside_the_rest():
    result = model(estimators=["2sls"])
    other = estimate("liml", [("y", "y"), ("y", "p")], [2, -1.1], [0.1, 0.2])
    result = replace(result, estimates=(other, *result.estimates))
    text = summary(result)
    assert "LIML†" in text
    assert "† Under the model's normalization" in text
    assert "2SLS puts the coefficient" in text
    (chart,) = model_charts(result)
    assert [label for _, label in chart.plots[0].y_ticks] == ["2SLS"]


def test_estimates_made_one_equation_at_a_time_share_a_column():
    result = system()
    parts = [estimate("liml", [(name, "p")], [value], [0.1]) for name, value in (("demand", -7), ("supply", 9))]
    text = summary(replace(result, estimates=(*result.estimates, *parts)))
    rows = [line.split() for line in text.splitlines() if line.startswith("p ")]
    assert rows == [["p", "−1.000***", "−7.000***"], ["p", "2.000***", "9.000***"]]


def test_a_notebook_shows_names_and_labels_as_text():
    html = as_html(replace(examined(AWKWARD, AWKWARD), labels={"x": "Age <years>"}))
    assert "<table" in html
    assert "Age &lt;years&gt;" in html
    assert "<b " not in html


def test_a_comparison_lines_terms_up_across_models():
    both = Comparison([model(estimators=["2sls"]), model(term="q", shift=1, estimators=["liml"])], ["short", "long"])
    text = repr(both)
    assert line_of(text, "p ").index("0.500") < line_of(text, "q ").index("1.500")
    assert line_of(text, "x ").split() == ["x", "−0.333", "−0.333"]
    assert ">long</th>" in both._repr_html_()
    assert both.to_latex().count(r"\toprule") == 1
    assert r"\documentclass" not in both.to_latex()
    frame = both.to_frame().set_index(["model", "term"])
    assert frame.loc[("long", "q"), "estimate"] == 1.5


@pytest.mark.parametrize(("count", "names"), [(0, []), (2, ["a"]), (2, ["a", "a"])])
def test_a_comparison_needs_a_name_for_each_result(count, names):
    with pytest.raises(SimeqError, match="Give"):
        Comparison([model()] * count, names)
