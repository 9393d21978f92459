"""One order for categories that several pieces of a table list."""

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from simeq.data.categories.meaning import number_in


def one_order(orders: Sequence[tuple[str, ...]], is_ordered: bool = True) -> tuple[tuple[str, ...], bool]:
    """An order of all the categories, and whether it is the only one that agrees with each of `orders`."""
    if len(set(orders)) == 1:
        return orders[0], True
    steps = dict.fromkeys(step for order in orders for step in pairwise(order))
    levels = dict.fromkeys(level for order in orders for level in order)
    natural = in_natural_order(levels)
    for order in (natural, tuple(sorted(levels))):
        places = {level: place for place, level in enumerate(order)}
        if all(places[earlier] < places[later] for earlier, later in steps):
            break
    else:
        sorter = TopologicalSorter[str](dict.fromkeys(natural, ()))
        for earlier, later in steps:
            sorter.add(later, earlier)
        try:
            order = tuple(sorter.static_order())
        except CycleError:
            return tuple(levels) if is_ordered else natural, False
    return order, all(step in steps for step in pairwise(order))


def in_natural_order(levels: Iterable[str]) -> tuple[str, ...]:
    """By size if all spell numbers, and else by their text."""
    numbers = {level: number_in(level) for level in sorted(levels)}
    return tuple(numbers if None in numbers.values() else sorted(numbers, key=lambda level: numbers[level] or 0))
