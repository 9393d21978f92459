"""Rows in the order of a key, for the covariances that pair rows lying anywhere in the data."""

import tempfile
from collections.abc import Iterator

import numpy as np

from simeq.moments.kernel import block_rows
from simeq.moments.passes.stream import RowBlock
from simeq.shared.arrays import Indices

_IN_MEMORY = 2**27  # bytes; more goes to a temporary file


class Spool:
    """Only the clock and the codes stay in memory."""

    def __init__(self, blocks: Iterator[RowBlock]) -> None:
        clocks, clusters, effects, counts, n_rows = [], [], [], [], 0
        with tempfile.SpooledTemporaryFile(_IN_MEMORY) as file:
            for block in blocks:
                file.write(np.ascontiguousarray(np.asarray(block.values).T).data)
                clusters.append(block.clusters)
                effects.append(block.effects)
                clocks += [] if block.clock is None else [block.clock]
                counts += [] if block.counts is None else [block.counts]
                n_rows += block.values.shape[1]
            shape = (n_rows, block.values.shape[0])
            if file.tell() > _IN_MEMORY:
                file.flush()
                self._values: np.ndarray = np.memmap(file, dtype=float, mode="r", shape=shape)
            else:
                file.seek(0)
                self._values = np.frombuffer(file.read()).reshape(shape)
        self.clock = np.concatenate(clocks) if clocks else None
        self.clusters = [np.concatenate(codes) for codes in zip(*clusters, strict=True)]
        self._effects = [np.concatenate(codes) for codes in zip(*effects, strict=True)]
        self._counts = np.concatenate(counts) if counts else None

    def __len__(self) -> int:
        return len(self._values)

    def blocks(self, keys: Indices | None = None, overlap: int = 0) -> Iterator[tuple[RowBlock, int]]:
        """Blocks with the key as their clock, each with the number of earlier rows that it repeats.

        Rows with one key stay together.
        """
        order = np.arange(len(self)) if keys is None else np.argsort(keys, kind="stable")
        keys = order if keys is None else keys[order]
        size, start = block_rows(self._values.shape[1]), 0
        while start < len(keys):
            stop = int(np.searchsorted(keys, keys[min(start + size, len(keys)) - 1], side="right"))
            first = max(start - overlap, 0)
            rows = order[first:stop]
            block = RowBlock(
                np.asarray(self._values[rows]).T,
                tuple(codes[rows] for codes in self.clusters),
                keys[first:stop],
                tuple(codes[rows] for codes in self._effects),
                None if self._counts is None else self._counts[rows],
            )
            yield block, start - first
            start = stop
