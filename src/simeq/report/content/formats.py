"""Numbers and lists as people read them."""

import math
from collections.abc import Iterable, Sequence

from simeq.report.content.coefficients import Inference

MINUS = "−"
STAR_LEVELS: tuple[float, ...] = (0.1, 0.05, 0.01)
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
    return visible(value, decimals)


def visible(value: float, decimals: int | None) -> str:
    """A number that is not zero never looks like zero."""
    return number(value, None if decimals is None or looks_like_zero(value, decimals) else decimals)


def looks_like_zero(value: float, decimals: int) -> bool:
    return value != 0 and math.isfinite(value) and round(value, decimals) == 0


def statistic(value: float | None) -> str:
    return number(value, 2)


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else number(value, 3)


def p_clause(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def stars(p: float | None, levels: Sequence[float] = STAR_LEVELS) -> str:
    return "" if p is None else "*" * sum(p < level for level in levels)


def stars_legend(levels: Sequence[float]) -> str:
    return ", ".join(f"{'*' * count}p<{level:g}" for count, level in enumerate(levels, 1)) + "."


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def interval_set(intervals: Sequence[tuple[float, float]], digits: int | None = None) -> str:
    """A confidence set, with digits enough to tell the ends of its narrowest piece apart.

    It has more than `digits` where those would close a piece or a gap, or hide on which side of zero an end lies.
    """
    sizes = [high - low for low, high in intervals if 0 < high - low < math.inf]
    ends = [abs(end) for piece in intervals for end in piece if 0 < abs(end) < math.inf]
    decimals = decimals_for(min(sizes or ends, default=1))
    if digits is not None:
        points = {0, *(end for piece in intervals for end in piece if math.isfinite(end))}
        enough = (n for n in range(digits, _MOST_DECIMALS + 1) if len({round(p, n) for p in points}) == len(points))
        decimals = next(enough, _MOST_DECIMALS + 1)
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


def one_line(text: str) -> str:
    printable = text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
    return " ".join(printable.split())


def shortened(text: str, most: int) -> str:
    """One printable line of at most this length. It keeps both ends, since long names often differ at the last."""
    line = one_line(text)
    tail = most // 3
    return line if len(line) <= most else f"{line[: most - tail - 1]}…{line[-tail:]}"
