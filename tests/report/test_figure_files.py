"""The two files of a figure."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from simeq.report.figures.draw import _round_ticks, draw
from simeq.report.figures.scene import BLUE, Chart, Mark, Plot, mark


def drawn(*marks, title="β of доход"):
    return draw(Chart("x", "", "", [Plot((0, 1), (0, 1), list(marks), title, box=(40, 20, 100, 100))], 160, 150))


def paths(files):
    return [path.get("d") for path in ElementTree.fromstring(files["svg"]).findall(".//{*}path[@clip-path]")]


def test_a_pdf_embeds_truetype_and_no_other_font():
    pdf = drawn()["pdf"]
    kinds = re.findall(rb"/Subtype /(TrueType|Type\d|CIDFontType\d)", pdf)
    assert set(kinds) == {b"TrueType"}
    assert pdf.count(b"/FontFile2") == len(kinds)


def test_a_value_that_is_not_finite_breaks_a_line():
    line = mark("line", [0, 0.25, 0.4, 0.5, 1, 1], [0, 0.5, np.nan, 1, 1, np.inf])
    assert paths(drawn(line)) == ["M 40 120 L 65 70 M 90 20 L 140 20"]


def test_a_region_keeps_its_hole():
    z = np.ones((3, 3))
    z[1, 1] = 0
    (path,) = paths(drawn(Mark("region", [0, 0.5, 1], [0, 0.5, 1], BLUE, 0.5, z.tolist())))
    hole = set(re.findall(r"\d+ \d+", path.split("z")[1]))
    assert hole == {"65 70", "90 45", "115 70", "90 95"}


@pytest.mark.parametrize(
    ("limits", "labels"),
    [((0, 1), "0 0.2 0.4 0.6 0.8 1.0"), ((-0.03, 0.31), "0 0.1 0.2 0.3"), ((9e7, 3.1e8), "1e8 1.5e8 2e8 2.5e8 3e8")],
)
def test_ticks_are_round_numbers(limits, labels):
    assert [label for _, label in _round_ticks(limits, 100, False)] == labels.split()
