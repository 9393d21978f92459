import numpy as np
import pytest

from simeq.data.evaluate import ARITHMETIC
from simeq.inference.derivatives import differentiate
from simeq.study.expressions import FUNCTIONS, Scope

CALLS = [f"{name}({', '.join(['a * b', 'b', 'a'][:count])})" for name, count in FUNCTIONS.items() if name in ARITHMETIC]
OPERATIONS = [f"(a * a) {sign} (a + b)" for sign in ("+", "-", "*", "/", "//", "%", "**", "<", "and")]


@pytest.mark.parametrize("text", [*CALLS, *OPERATIONS, "(-a) ** 3", "ifelse(a > 9, log(-a), a / b)"])
def test_slopes_are_those_of_small_steps(text):
    tree, point = Scope(["a", "b"], {}, False).expression(text), {"a": np.array([0.37, 2.3]), "b": np.array([1.3, 0.6])}

    def at(**moved):
        with np.errstate(invalid="ignore"):
            return differentiate(tree, lambda node: ((point | moved)[node.value], {node.value: 1.0}))

    for name, value in point.items():
        expected = (at(**{name: value + 1e-6})[0] - at(**{name: value - 1e-6})[0]) / 2e-6
        np.testing.assert_allclose(at()[1].get(name, 0) + np.zeros(2), expected, rtol=1e-6, atol=1e-8)
