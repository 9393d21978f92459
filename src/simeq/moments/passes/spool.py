"""Rows in the order of a key, for the covariances that pair rows lying anywhere in the data."""

import tempfile
from collections.abc import Callable, Iterator

import numpy as np

from simeq.moments.kernel import block_rows
from simeq.moments.passes.stream import RowBlock
from simeq.shared.arrays import Indices

_IN_MEMORY = 2**27  # bytes; more goes to a temporary file


class Spool:
    """Only the keys and codes stay in memory."""

    def __init__(self, blocks: Iterator[RowBlock], key: Callable[[RowBlock], Indices]) -> None:
        keys, clusters, effects, counts = [], [], [], []
        with tempfile.SpooledTemporaryFile(_IN_MEMORY) as file:
            for block in blocks:
                file.write(np.ascontiguousarray(block.values.T).data)
                keys.append(key(block))
                clusters.append(block.clusters)
                effects.append(block.effects)
                counts += [] if block.counts is None else [block.counts]
            shape = (sum(map(len, keys)), len(block.values))
            if file.tell() > _IN_MEMORY:
                file.flush()
                self._values: np.ndarray = np.memmap(file, dtype=float, mode="r", shape=shape)
            else:
                file.seek(0)
                self._values = np.frombuffer(file.read()).reshape(shape)
        unsorted = np.concatenate(keys)
        self._order = np.argsort(unsorted, kind="stable")
        self._keys = unsorted[self._order]
        self._clusters = [np.concatenate(codes) for codes in zip(*clusters, strict=True)]
        self._effects = [np.concatenate(codes) for codes in zip(*effects, strict=True)]
        self._counts = np.concatenate(counts) if counts else None

    def blocks(self, overlap: int = 0) -> Iterator[tuple[RowBlock, int]]:
        """Blocks with the key as their clock, each with the number of earlier rows that it repeats.

        Rows with one key stay together.
        """
        size, start = block_rows(self._values.shape[1]), 0
        while start < len(self._keys):
            last = self._keys[min(start + size, len(self._keys)) - 1]
            stop = int(np.searchsorted(self._keys, last, side="right"))
            first = max(start - overlap, 0)
            rows = self._order[first:stop]
            block = RowBlock(
                np.asarray(self._values[rows]).T,
                tuple(codes[rows] for codes in self._clusters),
                self._keys[first:stop],
                tuple(codes[rows] for codes in self._effects),
                None if self._counts is None else self._counts[rows],
            )
            yield block, start - first
            start = stop
