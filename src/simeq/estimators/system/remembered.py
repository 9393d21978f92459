"""Lets the estimators and tests of one model share what they all start from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, wraps
from typing import TypeVar

from simeq.model.equations import Model
from simeq.shared.settings import Settings

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class _Same:
    """Equal only for the very same model, which it keeps alive."""

    model: Model

    def __hash__(self) -> int:
        return id(self.model)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Same) and other.model is self.model


def shared(function: Callable[[Model, Settings], Result]) -> Callable[[Model, Settings], Result]:
    """Remembers the result for the latest model and settings. Callers must not change it."""

    @lru_cache(maxsize=1)
    def latest(key: _Same, settings: Settings) -> Result:
        return function(key.model, settings)

    return wraps(function)(lambda model, settings: latest(_Same(model), settings))
