import pytest
from report.samples import model, study, without_figures

from simeq.errors import SimeqError
from simeq.report.write import write_report
from simeq.report.writers.templating import Templates


def test_a_study_extends_the_page_and_replaces_the_latex(tmp_path):
    templates = {
        "index.html.j2": '{% extends "simeq/index.html.j2" %}{% block footer %}{% include "end.html" %}{% endblock %}',
        "end.html": "<p>Draft of {{ title }}</p>",
        "model.html.j2": '{% extends "simeq/model.html.j2" %}{% block heading %}No. {{ section.name }}{% endblock %}',
        "table.tex.j2": r"\def\name#1{#1}{{ table.caption }}",
        "style.css.j2": "h1 { color: teal }",
    }
    write_report(study(without_figures(model("r_d")), title="R&D", templates=templates), tmp_path)
    page = (tmp_path / "index.html").read_text()
    for part in ("<p>Draft of R&amp;D</p>", "No. r_d", "color: teal", "<table>", "Provenance"):
        assert part in page
    assert (tmp_path / "tables" / "r_d.tex").read_text() == r"\def\name#1{#1}Estimates: r\_d"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{% if %}", "Expected an expression"),
        ("{{ titel }}", "'titel' is undefined"),
        ("{{ title | no_such_filter }}", "no_such_filter"),
        ("{{ 1 / 0 }}", "division by zero"),
        ("{{ title.__class__.__mro__ }}", "unsafe"),
        ("{{ cycler.__init__.__globals__ }}", "unsafe"),
        ('{% include "../write.py" %}', 'no template "../write.py"'),
        ('{% include "simeq/../write.py" %}', "no template"),
        ('{% include "index.html.j2" %}', "simeq/index.html.j2"),
        ("{{ title * 9999999999 }}", "too large"),
        ("{{ 9 ** 999 }}", "too large"),
    ],
)
def test_a_faulty_template_is_named_with_its_line(line, cause):
    with pytest.raises(SimeqError) as raised:
        Templates({"index.html.j2": f"<p>\n{line}\n"}).render("index.html.j2", title="A study")
    assert str(raised.value).startswith('template "index.html.j2", line 2: ')
    assert cause in str(raised.value)


def test_a_fault_in_an_included_template_names_that_one():
    with pytest.raises(SimeqError, match=r'template "end\.html", line 3'):
        Templates({"index.html.j2": '{% include "end.html" %}', "end.html": "\n\n{{ absent }}"}).render("index.html.j2")


def test_a_misnamed_template_is_not_ignored():
    with pytest.raises(SimeqError, match=r'Did you mean "index\.html\.j2"'):
        Templates({"index.html": ""})
