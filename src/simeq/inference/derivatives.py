"""An expression's value together with its exact derivatives, for numbers or for arrays of them."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from simeq.data.evaluate import ARITHMETIC
from simeq.shared.tree import Node

Dual = tuple[Any, dict[Any, Any]]  # the value, and its slope in each unknown that it depends on

# By function and argument: of the result r and the arguments. A function that is not here moves in steps.
_SLOPES: dict[Hashable, tuple[Callable[..., Any], ...]] = {
    "+": (lambda r, a, b: 1.0, lambda r, a, b: 1.0),
    "-": (lambda r, a, b: 1.0, lambda r, a, b: -1.0),
    "*": (lambda r, a, b: b, lambda r, a, b: a),
    "/": (lambda r, a, b: np.divide(1, b), lambda r, a, b: -r / b),
    "%": (lambda r, a, b: 1.0, lambda r, a, b: -np.floor_divide(a, b)),
    "**": (lambda r, a, b: b * np.power(a, b - 1), lambda r, a, b: r * np.log(a)),
    "log": (lambda r, a: 1 / a,),
    "log2": (lambda r, a: 1 / (a * np.log(2)),),
    "log10": (lambda r, a: 1 / (a * np.log(10)),),
    "log1p": (lambda r, a: 1 / (1 + a),),
    "exp": (lambda r, a: r,),
    "expm1": (lambda r, a: r + 1,),
    "sqrt": (lambda r, a: 0.5 / r,),
    "abs": (lambda r, a: np.sign(a),),
    "sin": (lambda r, a: np.cos(a),),
    "cos": (lambda r, a: -np.sin(a),),
    "tan": (lambda r, a: 1 + r * r,),
    "tanh": (lambda r, a: 1 - r * r,),
    "asinh": (lambda r, a: 1 / np.hypot(1, a),),
    "min": (lambda r, a, b: 1.0 * (a <= b), lambda r, a, b: 1.0 * (a > b)),
    "max": (lambda r, a, b: 1.0 * (a >= b), lambda r, a, b: 1.0 * (a < b)),
}


def differentiate(tree: Node, leaf: Callable[[Node], Dual]) -> Dual:
    """`leaf` gives those of each column, as NumPy's numbers. What is undefined is NaN."""
    if tree.kind == "number":
        return np.float64(tree.value), {}
    if tree.kind != "call":
        return leaf(tree)
    duals = [differentiate(argument, leaf) for argument in tree.arguments]
    values = [value for value, _ in duals]
    result = ARITHMETIC[str(tree.value)](*values)
    if tree.value == "ifelse":  # the branch that is not taken may be undefined
        (condition, _), (_, then), (_, otherwise) = duals
        return result, {k: np.where(condition != 0, then.get(k, 0), otherwise.get(k, 0)) for k in then | otherwise}
    slopes: dict[Any, Any] = {}
    for (_, inner), slope_of in zip(duals, _SLOPES.get(tree.value, ()), strict=False):
        if inner:
            outer = slope_of(result, *values)
            for unknown, slope in inner.items():
                slopes[unknown] = slopes[unknown] + outer * slope if unknown in slopes else outer * slope
    return result, slopes
