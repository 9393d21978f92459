"""Renders templates, ours and a study's, in Jinja's sandbox."""

import traceback
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from jinja2 import FunctionLoader, StrictUndefined, TemplateNotFound, TemplateSyntaxError
from jinja2.runtime import Context
from jinja2.sandbox import ImmutableSandboxedEnvironment, SecurityError
from markupsafe import Markup

from simeq.errors import SimeqError, listed, suggestion
from simeq.report.writers.tex_text import escaped

_OURS = "simeq/"
_LARGEST_OPERAND = 100_000
_LONGEST_OUTPUT = 500_000_000


class _Sandbox(ImmutableSandboxedEnvironment):
    intercepted_binops = frozenset(("*", "**"))

    def call_binop(self, context: Context, operator: str, left: Any, right: Any) -> Any:
        """A few characters must not ask for all the memory there is."""
        if operator == "**":
            is_huge = abs(left) > _LARGEST_OPERAND or abs(right) > 100
        else:
            pairs = ((left, right), (right, left))
            is_huge = any(
                hasattr(a, "__len__") and isinstance(b, int) and len(a) * b > _LARGEST_OPERAND for a, b in pairs
            )
        if is_huge:
            raise SecurityError(f"the result of {operator} is too large")
        return super().call_binop(context, operator, left, right)


class Templates:
    """A name finds the study's template if there is one, and ours if not. `simeq/NAME` always finds ours."""

    def __init__(self, theirs: Mapping[str, str] | None = None) -> None:
        self._theirs = theirs or {}
        self._ours = {file.name: file for file in (files("simeq.report") / "templates").iterdir()}
        if self._theirs and self._ours.keys().isdisjoint(self._theirs):
            hint = suggestion(next(iter(self._theirs)), self._ours)
            raise SimeqError(
                f"templates: nothing would use {listed(self._theirs)}.{hint} "
                f"Give a template the name of the one that it replaces: {listed(sorted(self._ours))}."
            )
        self._html = self._environment(autoescape=True)
        self._latex = self._environment(finalize=_as_latex, comment_start_string="((#", comment_end_string="#))")

    def render(self, name: str, **data: Any) -> str:
        environment = self._latex if ".tex" in name else self._html
        pieces, length = [], 0
        try:
            for piece in environment.get_template(name).generate(data):
                pieces.append(piece)
                length += len(piece)
                if length > _LONGEST_OUTPUT:
                    raise SecurityError(f"it gives more than {_LONGEST_OUTPUT:,} characters")
        except Exception as error:  # a template can raise anything
            if not self._theirs:
                raise
            raise self._located(name, error) from None
        return "".join(pieces)

    def _environment(self, **options: Any) -> _Sandbox:
        environment = _Sandbox(
            loader=FunctionLoader(self._source),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
            **options,
        )
        del environment.globals["lipsum"], environment.filters["random"]  # a report is the same at every run
        return environment

    def _source(self, name: str) -> tuple[str, str, None] | None:
        if name in self._theirs and not name.startswith(_OURS):
            return self._theirs[name], name, None
        name = name.removeprefix(_OURS)
        return (self._ours[name].read_text(encoding="utf-8"), _OURS + name, None) if name in self._ours else None

    def _located(self, name: str, error: Exception) -> SimeqError:
        # Jinja rewrites tracebacks so that their frames are the templates' lines.
        places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
        found = [place for place in places if place[0] in self._theirs] or [p for p in places if p[0].startswith(_OURS)]
        place = f'template "{found[-1][0]}", line {found[-1][1]}' if found else f'template "{name}"'
        if isinstance(error, TemplateSyntaxError):
            place, cause = f'template "{error.filename}", line {error.lineno}', str(error.message)
        elif isinstance(error, TemplateNotFound):
            cause = f'there is no template "{error.name}"'
        elif isinstance(error, RecursionError):
            cause = f'it includes or extends itself, where ours is called "{_OURS}{name}"'
        else:
            cause = str(error) or type(error).__name__
        return SimeqError(f"{place}: {cause.rstrip('.')}. Correct the template, or take it out of its folder.")


def _as_latex(value: Any) -> Any:
    return value if isinstance(value, Markup) else escaped(str(value))
