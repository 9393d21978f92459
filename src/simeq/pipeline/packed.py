"""A large batch's results, coded share by share. Each fork codes its own, and a job opens only those that it reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from simeq.pipeline import npz
from simeq.pipeline.forks import SHARE, in_shares

Result = TypeVar("Result")


@dataclass(frozen=True)
class Packed(Sequence[Any]):
    length: int
    shares: tuple[np.ndarray, ...]

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, index: Any) -> Any:
        share, place = divmod(range(self.length)[index], SHARE)
        if share not in self._opened:
            self._opened[share] = npz.from_bytes(self.shares[share])
        return self._opened[share][place]

    @cached_property
    def _opened(self) -> dict[int, list[Any]]:
        return {}


def packed(work: Callable[[Sequence[int]], list[Result]], count: int) -> Sequence[Result]:
    """The results of `work` for the positions of a batch, on all cores."""
    if count <= SHARE:
        return work(range(count))
    return Packed(count, tuple(in_shares(lambda share: [npz.as_bytes(work(share))], range(count))))
