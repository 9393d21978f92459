"""Results as HTML for a notebook's cell."""

from html import escape
from importlib.resources import files

from simeq.report.content.sections import python_section
from simeq.report.writers import html_tables
from simeq.shared.results import ModelResult


def as_html(result: ModelResult) -> str:
    section = python_section(result)
    formulas = (f"{name}: {formula}" if name else formula for name, formula in section.formulas.items())
    facts = (f"{key}: {text}" for key, text in section.facts.items())
    said = "".join(
        f'<li class="{"warning" * remark.is_warning}">{escape(remark.text)}</li>' for remark in section.all_remarks
    )
    parts = [
        f"<p>{'<br>'.join(f'<code>{escape(formula)}</code>' for formula in formulas)}</p>",
        f"<p>{'<br>'.join(map(escape, facts))}</p>",
        f'<ul class="remarks">{said}</ul>',
    ]
    for topic, tables in section.tables.items():
        if tables:
            html = "\n".join(map(html_tables.as_html, tables))
            title = escape(tables[0].title if len(tables) == 1 else topic.capitalize())
            parts.append(html if topic == "estimates" else f"<details><summary>{title}</summary>{html}</details>")
    return styled("\n".join(parts))


def styled(html: str) -> str:
    """The classes keep a notebook's MathJax from reading a name with dollar signs as mathematics."""
    style = (files("simeq.report") / "templates" / "tables.css.j2").read_text(encoding="utf-8")
    return f'<div class="simeq tex2jax_ignore mathjax_ignore"><style>{style}</style>\n{html}</div>'
