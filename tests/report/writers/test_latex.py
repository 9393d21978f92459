import re
import subprocess

import pytest
from report.samples import examined, model, program, system

from simeq.library.comparison import Comparison
from simeq.report.writers.tex_text import escaped


def compile_in(folder, source):
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", str(source)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=300)
    assert done.returncode == 0, done.stdout[-2000:]
    return (folder / f"{source.stem}.log").read_text(errors="replace")


def document(folder, body, packages="booktabs"):
    source = folder / "paper.tex"
    preamble = rf"\documentclass{{article}}\usepackage[margin=1in]{{geometry}}\usepackage{{{packages}}}"
    source.write_text(f"{preamble}\\begin{{document}}\n{body}\n\\typeout{{reached the end}}\\end{{document}}", "ascii")
    return source


def test_a_table_compiles_alone(ordinary_report, tmp_path):
    assert "Output written on wage.pdf (1 page" in compile_in(tmp_path, ordinary_report / "tables" / "wage.tex")


def test_every_table_compiles_in_a_paper_and_fits_its_page(ordinary_report, awkward_report, tmp_path):
    tables = [path for report in (ordinary_report, awkward_report) for path in sorted(report.glob("tables/*.tex"))]
    for index, path in enumerate(tables):
        (tmp_path / f"{index}.tex").write_bytes(path.read_bytes())
    body = "\n".join(rf"\input{{{index}}}\clearpage" for index in range(len(tables)))
    log = compile_in(tmp_path, document(tmp_path, body, "booktabs,longtable"))
    assert "reached the end" in log
    assert not re.findall(r"Overfull \\[hv]box.*|Float too large.*|Missing character.*", log)


def test_any_character_compiles_and_a_comparison_needs_only_booktabs(tmp_path):
    codes = [*range(0x500), *range(0x1E00, 0x2300), 0x4E2D, 0xFB01, 0xFF04, 0xFF3C, 0xD800, 0x1F600]
    text = "\n\n".join(escaped(f"{chr(code)}a{chr(code) * 2}") for code in codes)
    table = Comparison([examined(), system(), model()], ["[one]", "*two", "three & 100%"]).to_latex("#1", "a b")
    log = compile_in(tmp_path, document(tmp_path, f"{table}\n{text}"))
    assert "reached the end" in log
    assert "Missing character" not in log


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"\input{x}", r"\textbackslash{}input${\{}$x${\}}$"),
        ("R&D_2 5%", r"R\&D\_2 5\%"),
        ("Erdős café", r"Erd{\H{o}}s caf{\'{e}}"),
        ("a--b", "a-{}-b"),
        ("σ²", r"${\sigma}$${^2}$"),
        ("中", r"{[}U+4E2D{]}\allowbreak{}"),
    ],
)
def test_text_stays_text(text, expected):
    assert escaped(text) == expected


def test_a_table_holds_the_estimates_and_their_errors(ordinary_report):
    source = (ordinary_report / "tables" / "wage.tex").read_text()
    assert "p & $0.500$\\sym{**} & $0.600$\\sym{***} \\\\*\n & $(0.200)$ & $(0.200)$" in source
    assert "Effective F &  & " in source


def test_a_wide_table_loses_no_column(awkward_report):
    source = (awkward_report / "tables" / "large.tex").read_text()
    assert source.count(r"\begin{longtable}") > 1
    assert set(re.findall(r"k-class\(0\.(\d+)\)", source)) == {str(i) for i in range(1, 11)}
