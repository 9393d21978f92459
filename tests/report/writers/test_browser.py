import pytest
from report.browser import browser
from report.samples import AWKWARD, program

OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
SPREAD_OF_POINTS = """
Math.max(...[...document.querySelectorAll('table')].flatMap(table => {
  const byColumn = {};
  for (const cell of table.querySelectorAll('td.n')) {
    const column = Math.round(cell.getBoundingClientRect().left);
    const rest = document.createRange();
    rest.selectNodeContents(cell.lastChild.firstChild ?? cell.lastChild);
    if (cell.lastChild.textContent.startsWith('.')) (byColumn[column] ??= []).push(rest.getBoundingClientRect().left);
  }
  return Object.values(byColumn).map(lefts => Math.max(...lefts) - Math.min(...lefts));
}))
"""


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with browser(program("chromium"), tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.mark.parametrize("report", ["ordinary_report", "awkward_report"])
def test_the_page_stands_alone_and_fits_every_screen(tab, report, request):
    page = request.getfixturevalue(report) / "index.html"
    tab.open(page)
    tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (360, 800, 1440):
        tab.resize(width)
        assert tab.evaluate(OVERFLOW) == 0, width
    assert tab.evaluate("[...new Set([...document.images].map(image => image.naturalWidth > 0))]") == [True]
    assert tab.evaluate("[...document.querySelectorAll('nav a')].every(a => document.getElementById(a.hash.slice(1)))")
    assert tab.requests == [page.as_uri()]
    assert tab.complaints == []


def test_decimal_points_are_in_line_and_tables_fit_a_printed_page(tab, ordinary_report):
    tab.open(ordinary_report / "index.html")
    tab.resize(670, "print")  # A4 less its margins
    assert 0 <= tab.evaluate(SPREAD_OF_POINTS) < 0.5
    assert tab.evaluate(OVERFLOW) == 0


def test_markup_in_names_is_shown_and_not_obeyed(tab, awkward_report):
    tab.open(awkward_report / "index.html")
    assert tab.evaluate("document.querySelector('h1').textContent") == AWKWARD
    assert tab.evaluate("document.querySelectorAll('b, #leak').length") == 0


def test_the_checks_notice_a_faulty_page(tab, tmp_path):
    page = tmp_path / "faulty.html"
    page.write_text('<img src="absent.png"><script>absent()</script><p style="width: 500px">wide</p>')
    tab.open(page)
    tab.resize(360)
    assert (tmp_path / "absent.png").as_uri() in tab.requests
    assert any("exceptionDetails" in complaint for complaint in tab.complaints)
    assert tab.evaluate(OVERFLOW) > 0
