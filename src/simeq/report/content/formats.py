"""Numbers and lists as people read them."""

import math
from collections.abc import Iterable, Sequence

from simeq.report.content.coefficients import Inference

MINUS = "−"
_MOST_DECIMALS = 7


def number(value: float | None, decimals: int | None = None) -> str:
    """With these decimals, or with three and at least two significant digits. Extremes take an exponent."""
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞" if value > 0 else f"{MINUS}∞"
    decimals = decimals_for(abs(value)) if decimals is None else decimals
    if value and (decimals > _MOST_DECIMALS or abs(value) >= 1e9):
        mantissa, exponent = f"{value:.3e}".split("e")
        return f"{mantissa}e{int(exponent)}".replace("-", MINUS)
    text = f"{value:z,.{min(decimals, _MOST_DECIMALS)}f}"
    return text.replace("-", MINUS)


def decimals_for(size: float) -> int:
    if not 0 < size < math.inf:
        return 3
    if size >= 100:
        return 0 if size >= 10_000 else 1
    return max(3, 1 - math.floor(math.log10(size)))


def shared_decimals(estimates: Iterable[Inference]) -> int:
    """Enough to show two digits of the smallest standard error, but not the rounding errors of an exact fit."""
    sizes = [
        max(each.std_error or abs(each.estimate), 1e-5 * abs(each.estimate)) for each in estimates if each.estimate
    ]
    return decimals_for(min(sizes, default=1))


def std_error(value: float, decimals: int) -> str:
    """One that is not zero never looks like zero."""
    return number(value, None if 0 < value < 0.5 * 10**-decimals else decimals)


def statistic(value: float | None) -> str:
    return number(value, 2)


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else number(value, 3)


def p_clause(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def stars(p: float | None) -> str:
    return "" if p is None else "*" * ((p < 0.1) + (p < 0.05) + (p < 0.01))


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def interval_set(intervals: Sequence[tuple[float, float]]) -> str:
    """A confidence set, with digits enough to tell the ends of its narrowest piece apart."""
    sizes = [high - low for low, high in intervals if 0 < high - low < math.inf]
    ends = [abs(end) for piece in intervals for end in piece if 0 < abs(end) < math.inf]
    decimals = decimals_for(min(sizes or ends, default=1))
    pieces = [
        ("(" if math.isinf(low) else "[")
        + ", ".join(number(end, decimals).replace(",", "") for end in (low, high))
        + (")" if math.isinf(high) else "]")
        for low, high in intervals
    ]
    return " ∪ ".join(pieces) or "empty"


def joined(items: Iterable[str], most: int = 6) -> str:
    """`a, b and c`."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."


def shortened(text: str, most: int) -> str:
    """One printable line of at most this length. It keeps both ends, since long names often differ at the last."""
    printable = text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
    line = " ".join(printable.split())
    tail = most // 3
    return line if len(line) <= most else f"{line[: most - tail - 1]}…{line[-tail:]}"
