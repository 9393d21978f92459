"""The faults that a user can cause, and how they are worded."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class SimeqError(ValueError):
    """A fault in a study or its data. The message says where, what, and what to do."""


class Unavailable(SimeqError):
    """One statistic or estimate does not exist. It is withheld with this reason, and the rest goes on."""


class SimeqWarning(UserWarning):
    """simeq decided something that changes a number. The message names the key that settles it."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place`, if any, before the message of any fault raised inside."""
    try:
        yield
    except SimeqError as error:
        raise type(error)(f"{place}: {error}" if place else str(error)) from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the known name nearest to `word`; or nothing."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower_case, n=1)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Iterable[str], most: int = 12) -> str:
    items = list(names)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
