"""Wilkinson formulas. `formulaic` expands and names the terms; it never evaluates them."""

import ast
import re
from contextlib import suppress
from dataclasses import dataclass
from math import prod
from typing import Any

from simeq.errors import SimeqError
from simeq.shared import limits
from simeq.study.expressions import TRUTH, Reader, Scope
from simeq.study.scanning import for_python, outermost, quote, split
from simeq.study.spec import INTERCEPT, Factor, Term

_EXAMPLE = "y ~ x + [p ~ z1 + z2]"
_INTERCEPT_MARKS = {"0": False, "1": True}


@dataclass(frozen=True)
class Formula:
    dependent: Term
    regressors: tuple[Term, ...]
    controls: tuple[Term, ...]  # the terms written outside the brackets
    endogenous: tuple[tuple[Term, ...], ...]  # by summand
    instruments: tuple[Term, ...]


class Formulas:
    """Reads the formulas of one dataset. A grid repeats the same few summands, so each is parsed once."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._summands: dict[str, tuple[Term, ...]] = {}

    def equation(self, text: str) -> Formula:
        sides = split(text, "~")
        if len(split(text, "|")) > 1 or len(sides) != 2 or not all(sides):
            raise SimeqError(
                f"{quote(text)} is not an equation. Write it like {_EXAMPLE}, with the endogenous regressors and their "
                "instruments in brackets, and fixed effects under `absorb`."
            )
        left = self.terms(sides[0])
        if len(left) != 1 or left[0] == INTERCEPT:
            raise SimeqError(f"the left-hand side {quote(sides[0])} must be one term. Put arithmetic inside I().")
        endogenous: list[tuple[Term, ...]] = []
        instruments: list[Term] = []
        plain, outside = [], []
        for sign, summand in _summands(sides[1]):
            if summand.startswith("["):
                inner = split(summand[1:-1], "~") if summand.endswith("]") else []
                if sign < 0 or len(inner) != 2 or not inner[0]:
                    raise SimeqError(f"{quote(summand)} must be added to the equation as a whole, as in {_EXAMPLE}.")
                endogenous += self.summands(inner[0])
                instruments += self.terms(inner[1])
                plain += _summands(inner[0])
            else:
                plain.append((sign, summand))
                outside.append((sign, summand))
        regressors = self._sum([(1, "1"), *plain])
        return Formula(left[0], regressors, self._sum(outside), tuple(endogenous), tuple(instruments))

    def terms(self, text: str) -> tuple[Term, ...]:
        """The terms of a sum, with no intercept unless it has a 1."""
        return (self._column(text),) if text in self.scope else self._sum(_summands(text))

    def summands(self, text: str) -> list[tuple[Term, ...]]:
        """The terms of a sum, grouped as they are written: `p * x` makes three."""
        terms = self.terms(text)
        if text in self.scope:
            return [terms]
        kept = {term.key for term in terms}
        groups = (self._sum([(sign, summand)]) for sign, summand in _summands(text))
        return [tuple(term for term in group if term.key in kept) for group in groups]

    def term(self, text: str) -> Term:
        terms = self.terms(text)
        if len(terms) != 1:
            raise SimeqError(f"{quote(text)} must be one term. Put arithmetic inside I().")
        return terms[0]

    def _sum(self, summands: list[tuple[int, str]]) -> tuple[Term, ...]:
        found: dict[tuple[str, ...], Term] = {}
        for sign, summand in summands:
            if summand in _INTERCEPT_MARKS:
                sign, terms = (sign if _INTERCEPT_MARKS[summand] else -sign), [INTERCEPT]
            else:
                terms = list(self._expand(summand))
            for term in terms:
                if sign > 0:
                    found.setdefault(term.key, term)
                else:
                    found.pop(term.key, None)
            if len(found) > limits.TERMS:
                raise SimeqError(f"the formula has more terms than the limit of {limits.TERMS:,}.")
        return tuple(sorted(found.values(), key=lambda term: term != INTERCEPT))

    def _expand(self, summand: str) -> tuple[Term, ...]:
        if summand not in self._summands:
            if summand in self.scope and summand.isidentifier():
                self._summands[summand] = (self._column(summand),)
            elif name := lone_call(summand):
                self._summands[summand] = (Term((self._factor(name),)),)
            else:
                self._summands[summand] = tuple(map(self._term, _parse(summand)))
        return self._summands[summand]

    def _column(self, name: str) -> Term:
        return Term((Factor(name, self.scope.column(name)),))

    def _term(self, parsed: Any) -> Term:
        factors: dict[str, Factor] = {}
        for factor in parsed.factors:
            method = factor.eval_method.value
            if method == "literal" and factor.expr != "1":
                raise SimeqError(f"{factor.expr} is not a term. Put arithmetic inside I(), and a name in back quotes.")
            if method != "literal":
                read = self._column(factor.expr).factors[0] if method == "lookup" else self._factor(factor.expr)
                factors.setdefault(read.key, read)
        return Term(tuple(factors.values()))

    def _factor(self, text: str) -> Factor:
        reader = Reader(text, self.scope)
        body = reader.body
        if not (isinstance(body, ast.Call) and reader.name(body.func) == "C" and body.args):
            return Factor(text, reader.tree(body))
        options = [*body.args[1:], *(keyword.value for keyword in body.keywords)]
        base = None
        if options:
            option = options[0]
            if isinstance(option, ast.Call) and reader.name(option.func) in ("contr.treatment", "Treatment"):
                option = next(iter([*option.args, *(keyword.value for keyword in option.keywords)]), option)
            is_truth = reader.name(option) in TRUTH and reader.name(option) not in self.scope
            is_literal = is_truth or isinstance(option, ast.Constant | ast.UnaryOp)
            if len(options) > 1 or not is_literal or reader.tree(option).kind not in ("number", "text"):
                raise SimeqError(
                    f"{quote(text)} is not allowed. Write C(x), or C(x, base=2) for another reference level."
                )
            base = bool(reader.tree(option).value) if is_truth else reader.tree(option).value
        return Factor(text, reader.tree(body.args[0]), categorical=True, base=base)


def _summands(text: str) -> list[tuple[int, str]]:
    cuts = [(position, mark) for position, mark in outermost(text) if mark in "+-"]
    summands, sign, start = [], 1, 0
    for position, mark in [*cuts, (len(text), "")]:
        piece = text[start:position].strip()
        if piece:
            summands.append((sign, piece))
            sign = 1
        elif not mark and cuts:
            raise SimeqError(f"{quote(text)} ends in a sign. Add the missing term, or remove the sign.")
        sign, start = -sign if mark == "-" else sign, position + 1
    return summands


def lone_call(summand: str) -> str:
    """The name that `formulaic` gives to a simple f(x), or nothing. Most studies then spare its import of a second."""
    if re.fullmatch(r"[A-Za-z]\w*\([\w .,+*/=()-]{1,100}\)", summand, re.ASCII) and summand == for_python(summand):
        with suppress(SyntaxError):
            body = ast.parse(summand, mode="eval").body
            if isinstance(body, ast.Call) and isinstance(body.func, ast.Name):
                return ast.unparse(body)
    return ""


def _parse(summand: str) -> list[Any]:
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    parser = DefaultFormulaParser(include_intercept=False, feature_flags=set())
    try:
        if _most_terms(parser.get_ast(for_python(summand)), summand) > 5 * limits.TERMS:
            raise SimeqError(f"{quote(summand)} expands to more terms than the limit of {limits.TERMS:,}.")
        return list(parser.get_terms(for_python(summand)).root)
    except SimeqError:
        raise
    except Exception as error:  # formulaic lets errors of many kinds escape on malformed text
        detail = re.sub(r"\x1b\[[0-9;]*m", "", str(error)).split("\n")[0] if isinstance(error, FormulaicError) else ""
        raise SimeqError(
            f"{quote(summand)} cannot be read as a term. {detail} Put a name with spaces or symbols in back quotes."
        ) from None


def _most_terms(node: Any, summand: str) -> int:
    """A bound on the work of expanding a syntax tree, found without doing it."""
    if not hasattr(node, "operator"):
        return 1
    counts = [_most_terms(argument, summand) for argument in node.args]
    symbol = node.operator.symbol
    if symbol in ("**", "^"):
        if counts[0] == 1:
            raise SimeqError(f"in a formula, {quote(summand)} is not a power. Write a power as I(x ** 2).")
        return int(counts[0] ** min(int(str(node.args[1])), 64))
    return prod(counts) if symbol == ":" else sum(counts) + (prod(counts) if symbol == "*" else 0)
