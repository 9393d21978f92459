"""What the page shows first, what it folds, and what a study's templates receive."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report.samples import examined, model, study, without_figures

import simeq
from simeq.report.content.sections import model_section
from simeq.report.content.summary_statistics import summary_table
from simeq.report.write import write_report
from simeq.shared.results import Note

NOTES = [Note("A remark."), Note("A warning.", warning=True), Note("A decision.", warning=True, is_decision=True)]


def page(folder, *models, **keys):
    write_report(study(*models, **keys), folder)
    return (folder / "index.html").read_text(encoding="utf-8")


def test_one_test_answers_each_question_and_the_others_are_folded(ordinary_report):
    text = (ordinary_report / "index.html").read_text(encoding="utf-8")
    shown, folded = text.partition('id="model-wage--tests"')[2].partition("</details>")[0].split("<details>")
    assert all(name in shown and name not in folded for name in ("Effective F", "Hansen J", "p = 0"))
    assert all(name in folded and name not in shown for name in ("Cragg–Donald", "Sargan", "2 more tests"))


def test_many_models_get_a_line_each(tmp_path):
    text = page(tmp_path, *(without_figures(model(name, notes=NOTES)) for name in "abcd"))
    overview = text.partition('id="overview"')[2].partition("</section>")[0]
    assert re.findall(r'<dt><a href="#model-(\w)"', overview) == list("abcd")
    assert overview.count("2 warnings") == 4
    assert [text.count(note.text) for note in NOTES] == [4, 4, 4]


def test_a_models_line_has_the_interval_to_quote():
    line = model_section(examined()).headline
    assert re.fullmatch(r"2SLS puts .* 0\.600\. Quote the 95% Anderson–Rubin set, \(−∞.*∞\) for p\.", line)


def test_a_template_finds_every_note_in_notes_and_none_in_remarks(tmp_path):
    template = (
        "{{ section.remarks | map(attribute='text') | join }}@@{{ section.notes | map(attribute='text') | join }}"
    )
    text = page(tmp_path, without_figures(model(notes=NOTES)), templates={"model.html.j2": f"@@{template}@@"})
    _, remarks, notes, _ = text.split("@@")
    assert (notes, any(note.text in remarks for note in NOTES)) == ("A decision.A warning.A remark.", False)


def test_a_page_without_our_head_loses_no_decision(tmp_path):
    index = "{% for section in sections %}{% include 'model.html.j2' %}{% endfor %}"
    text = page(tmp_path, without_figures(model(notes=NOTES)), templates={"index.html.j2": index})
    assert [text.count(note.text) for note in NOTES] == [1, 1, 1]


def test_summary_statistics_are_of_the_models_own_sample(tmp_path):
    frame = pd.DataFrame(np.random.default_rng(0).normal(5, 2, (80, 3)), columns=["y", "p", "z"])
    records = [simeq.fit(frame, "y ~ [p ~ z]", where=where)._record for where in ("z > 4", "z > 5")]
    record = without_figures(replace(records[0], description=replace(records[0].description, name="m")))
    text, own = page(tmp_path, record), frame.query("z > 4")
    written = pd.read_csv(tmp_path / "summary_statistics.csv").set_index("term").loc[list(own)]
    assert pytest.approx(own.agg(["mean", "std"]).to_numpy()) == written[["mean", "std_dev"]].to_numpy().T
    assert f"Over the {len(own)} observations" in text
    assert f"${own.p.mean():.3f}$ & ${own.p.std():.3f}$" in (tmp_path / "tables/m--summary.tex").read_text()
    assert summary_table(records) is None
