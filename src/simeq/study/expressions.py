"""Reads an expression into a tree, through a list of what is allowed. Python's parser is used; its evaluator is not."""

import ast
import re
from collections.abc import Collection, Mapping
from functools import reduce

from simeq.errors import SimeqError, listed, located, suggestion
from simeq.shared import limits
from simeq.shared.tree import Node, call
from simeq.study.scanning import QUOTED, for_python, outermost, quote, unquoted

# By name: the number of arguments.
FUNCTIONS = {
    **dict.fromkeys(("log", "log2", "log10", "log1p", "exp", "expm1", "sqrt", "abs", "sign"), 1),
    **dict.fromkeys(("floor", "ceil", "round", "sin", "cos", "tan", "tanh", "asinh", "isna", "notna"), 1),
    **dict.fromkeys(("year", "quarter", "month", "weekday"), 1),
    "min": 2,
    "max": 2,
    "ifelse": 3,
}
_SYNONYMS = {"ln": "log", "arcsinh": "asinh", "minimum": "min", "maximum": "max", "where": "ifelse", "isnan": "isna"}
_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**",
    ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=",
    ast.And: "and", ast.Or: "or",
}  # fmt: skip
_HINTS: dict[type, str] = {
    ast.BitXor: "Write a power with **.",
    ast.BitAnd: "Write `and`.",
    ast.BitOr: "Write `or`.",
    ast.Invert: "Write `not`.",
}
_WORD = re.compile(rf"{QUOTED}|(?<![\w.])[^\W\d][\w.]*")
_KEYWORDS = {"and", "or", "not", "in"}
TRUTH = {"True": 1, "TRUE": 1, "true": 1, "False": 0, "FALSE": 0, "false": 0}


class MissingColumn(SimeqError):
    """As first raised, it knows the name that was sought, and the very collection that lacks it."""

    name: str = ""
    columns: Collection[str] = ()

    def origin(self) -> "MissingColumn":
        return self.__context__.origin() if isinstance(self.__context__, MissingColumn) and not self.name else self


class Scope:
    """The names of one dataset: its columns, and those derived from them in any order.

    Inside its own definition, a derived name means the table's column of that name.
    """

    def __init__(self, columns: Collection[str], derive: Mapping[str, str], has_time: bool) -> None:
        self._columns, self._derive, self._has_time = dict.fromkeys(columns), derive, has_time
        self._header = columns
        self._derived: dict[str, Node] = {}
        self._defining: list[str] = []

    def __contains__(self, name: str) -> bool:
        return name in self._columns or name in self._derive

    def column(self, name: str) -> Node:
        is_own_name = self._defining[-1:] == [name] and name in self._columns
        if name in self._derive and not is_own_name:
            return self._derived_column(name)
        if name not in self._columns:
            known = [*self._columns, *self._derive]
            hint = suggestion(name, known) or f" The columns are: {listed(known, 30)}."
            error = MissingColumn(f'there is no column "{name}".{hint}')
            error.name, error.columns = name, self._header
            raise error
        return Node("column", name)

    def expression(self, text: str) -> Node:
        if unquoted(text) in self:
            return self.column(unquoted(text))
        reader = Reader(text, self)
        return reader.tree(reader.body)

    def lagged(self, tree: Node, lag: int) -> Node:
        if not self._has_time:
            raise SimeqError(
                "a lag or difference needs to know the time. Name its column with the dataset's `time` key."
            )
        lagged = tree.lagged(lag)
        if any(abs(node.lag) > limits.LAG for node in lagged.walk()):
            raise SimeqError(f"a lag is longer than the limit of {limits.LAG:,} periods.")
        return lagged

    def _derived_column(self, name: str) -> Node:
        if name in self._defining:
            raise SimeqError(f"derived columns are defined by each other: {' → '.join([*self._defining, name])}.")
        if len(self._defining) >= limits.NESTING:
            raise SimeqError(f"derived columns are nested too deep: the limit is {limits.NESTING}.")
        if name not in self._derived:
            self._defining.append(name)
            try:
                with located(f'derive "{name}"'):
                    self._derived[name] = Node("derived", name, (self.expression(self._derive[name]),))
            finally:
                self._defining.pop()
        return self._derived[name]


class Reader:
    """One expression. Names are swapped for placeholders first, so a column may be called `class` or `gdp.pc`."""

    def __init__(self, text: str, scope: Scope) -> None:
        self._text, self._scope = text, scope
        self._names: list[str] = []
        list(outermost(text))
        try:
            source = _WORD.sub(self._placeholder, for_python(text))
            self.body = ast.parse(" ".join(source.splitlines()).strip(), mode="eval").body
        except (SyntaxError, ValueError):
            hint = "Compare with ==." if re.search(r"[^=!<>]=[^=]", text) else "Put a name with spaces in back quotes."
            raise SimeqError(f"{quote(text)} is not an expression. {hint}") from None
        except (RecursionError, MemoryError):
            raise self._too_large() from None

    def name(self, node: ast.AST | str) -> str:
        """The word behind a placeholder; nothing for any other node."""
        word = node.id if isinstance(node, ast.Name) else node
        found = re.fullmatch(r"_(\d+)", word) if isinstance(word, str) else None
        return self._names[int(found[1])] if found and int(found[1]) < len(self._names) else ""

    def tree(self, node: ast.expr) -> Node:
        try:
            return self._checked(node)
        except RecursionError:
            raise self._too_large() from None

    def _placeholder(self, match: re.Match[str]) -> str:
        word = match.group()
        if word in _KEYWORDS or word[0] in "\"'":
            return word
        self._names.append(unquoted(word))
        return f" _{len(self._names) - 1} "

    def _too_large(self) -> SimeqError:
        return SimeqError(
            f"{quote(self._text)} is too large or nested too deep: with derived columns written out, the limit is "
            f"{limits.EXPRESSION_PARTS:,} parts and {limits.EXPRESSION_DEPTH} levels."
        )

    def _refuse(self, hint: str = "") -> SimeqError:
        hint = hint or "An expression may hold arithmetic, comparisons, and, or, not, in, and the listed functions."
        return SimeqError(f"{quote(self._text)} is not allowed. {hint}")

    def _checked(self, node: ast.expr) -> Node:
        tree = self._convert(node)
        if tree.size > limits.EXPRESSION_PARTS or tree.depth > limits.EXPRESSION_DEPTH:
            raise self._too_large()
        return tree

    def _operator(self, operator: ast.AST) -> str:
        if type(operator) not in _OPERATORS:
            raise self._refuse(_HINTS.get(type(operator), ""))
        return _OPERATORS[type(operator)]

    def _convert(self, node: ast.expr) -> Node:
        match node:
            case ast.Name():
                name = self.name(node)
                is_truth = name in TRUTH and name not in self._scope
                return Node("number", TRUTH[name]) if is_truth else self._scope.column(name)
            case ast.Constant(value=str(text)):
                return Node("text", text)
            case ast.Constant(value=int(number) | float(number)) if abs(number) < 1e308:
                return Node("number", int(number) if number == int(number) and abs(number) < 2**63 else float(number))
            case ast.UnaryOp(op=ast.UAdd()):
                return self._checked(node.operand)
            case ast.UnaryOp(op=ast.USub()):
                operand = self._checked(node.operand)
                if isinstance(operand.value, str):
                    return call("*", Node("number", -1), operand)
                return Node("number", -operand.value)
            case ast.UnaryOp(op=ast.Not()):
                return call("not", self._checked(node.operand))
            case ast.UnaryOp():
                raise self._refuse(_HINTS[ast.Invert])
            case ast.BinOp():
                return call(self._operator(node.op), self._checked(node.left), self._checked(node.right))
            case ast.BoolOp():
                return call(self._operator(node.op), *map(self._checked, node.values))
            case ast.Compare():
                pairs = zip([node.left, *node.comparators], node.ops, node.comparators, strict=False)
                return reduce(lambda a, b: call("and", a, b), (self._comparison(*pair) for pair in pairs))
            case ast.Call(func=ast.Name(), keywords=[]):
                return self._call(self.name(node.func), [self._checked(argument) for argument in node.args])
        raise self._refuse()

    def _comparison(self, left: ast.expr, operator: ast.cmpop, right: ast.expr) -> Node:
        if not isinstance(operator, ast.In | ast.NotIn):
            return call(self._operator(operator), self._checked(left), self._checked(right))
        if not isinstance(right, ast.List | ast.Tuple) or not right.elts:
            raise self._refuse("`in` takes a list of values, such as region in [1, 2].")
        subject = self._checked(left)
        found = call("or", *(call("==", subject, self._checked(item)) for item in right.elts))
        return found if isinstance(operator, ast.In) else call("not", found)

    def _call(self, written: str, arguments: list[Node]) -> Node:
        name = re.sub(r"^(np|numpy)\.", "", written)
        name = _SYNONYMS.get(name, name)
        if name in ("L", "D"):
            periods = arguments[1].value if len(arguments) == 2 else 1
            if len(arguments) not in (1, 2) or not isinstance(periods, int):
                raise self._refuse(f"Write {name}(x), or {name}(x, 2) with a whole number of periods.")
            earlier = self._scope.lagged(arguments[0], periods)
            return earlier if name == "L" else call("-", arguments[0], earlier)
        if name == "C":
            raise self._refuse("C() must be the outermost function of a factor in a formula, as in C(L(region)).")
        if name not in FUNCTIONS and name != "I":
            hint = suggestion(name, FUNCTIONS) or f" The functions are: {', '.join(['I', 'L', 'D', *FUNCTIONS])}."
            raise self._refuse(f'There is no function "{written}".{hint}')
        if len(arguments) != FUNCTIONS.get(name, 1):
            raise self._refuse(f"{written} takes {FUNCTIONS.get(name, 1)} argument(s), not {len(arguments)}.")
        return arguments[0] if name == "I" else call(name, *arguments)
