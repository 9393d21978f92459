"""One decision on how to read each column of a dataset, from the surveys of all its shards.

A shard is ingested under its own decision, which mostly gives the same values. Where it does not, the file is read
again. Columns are decided when they are first asked for.
"""

import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from simeq.data.locations import distinct_names
from simeq.data.readers import ingest
from simeq.data.readers.cells.column_decision import (
    Marks,
    Verdict,
    column_info,
    conventions,
    marks_of,
    reads_alike,
    verdict_on,
)
from simeq.data.readers.cells.column_survey import Survey
from simeq.data.readers.cells.reading import Reading, Storage
from simeq.data.shard import LazyColumns, Shard
from simeq.data.source import Batch, ColumnInfo, DecidedOptions, split_key
from simeq.errors import SimeqError


def decided(shards: Sequence[Shard]) -> list["DecidedShard"]:
    names = distinct_names([shard.original for shard in shards])
    decision = _Decision(list(zip(names, shards, strict=True)))
    return [DecidedShard(name, shard, decision) for name, shard in zip(names, shards, strict=True)]


def own_conventions(shards: Sequence[Shard]) -> dict[str, str]:
    """How the columns of these shards were read, where no other shard has a say."""
    return conventions(
        (_survey(column, [(shard.name, shard)]), (Reading(**survey["reading"]), shard.columns[column].fault))
        for shard in shards
        for column, survey in shard.surveys.items()
    )


def _survey(column: str, shards: Sequence[tuple[str, Shard]]) -> Survey:
    survey = Survey(column, shards[0][1].options)
    for name, shard in shards:
        if column in shard.surveys:
            survey.merge(shard.surveys[column]["cells"], name)
    return survey


class _Decision:
    def __init__(self, shards: Sequence[tuple[str, Shard]]) -> None:
        self._shards = shards
        self._verdicts: dict[str, tuple[Verdict | None, bool]] = {}

    def on(self, column: str, shard: Shard) -> Verdict | None:
        """None where the shard's own stands."""
        if column not in shard.surveys:
            return None
        if column not in self._verdicts:
            self._verdicts[column] = self._decide(column)
        verdict, has_typed_text = self._verdicts[column]
        # Typed text serves as labels despite a fault, and so do the other shards' values beside it.
        is_spared = verdict and verdict[1] and has_typed_text and not shard.columns[column].is_text
        return None if is_spared else verdict

    def _decide(self, column: str) -> tuple[Verdict | None, bool]:
        holders = [(name, shard) for name, shard in self._shards if column in shard.surveys]
        reading, fault = verdict_on(_survey(column, holders), holders[0][0], lambda: self._marks)
        for _, shard in holders:
            own, is_fixed = shard.columns[column], shard.surveys[column]["storage"]["is_fixed"]
            if is_fixed and not own.is_text and own.kind not in ("empty", reading.kind):
                return None, False  # no count of cells overrules a type, so the table reports the contradiction
        return (reading, fault), any(shard.columns[column].is_text for _, shard in holders)

    @cached_property
    def _marks(self) -> Marks:
        columns = dict.fromkeys(column for _, shard in self._shards for column in shard.surveys)
        delimiters = {shard.delimiter for _, shard in self._shards}
        return marks_of((_survey(column, self._shards) for column in columns), delimiters)


class DecidedShard:
    """A shard as a `Source` under the dataset's decision. Its name tells it from the others."""

    def __init__(self, name: str, shard: Shard, decision: _Decision) -> None:
        self.name, self.n_rows, self.warnings = name, shard.n_rows, shard.warnings
        self._shard, self._decision = shard, decision
        self._again: Shard | None = None
        self._lock = threading.Lock()
        self.columns = LazyColumns(shard.columns, self._describe)

    @property
    def detected(self) -> dict[str, str]:
        verdicts = {column: self._decision.on(column, self._shard) for column in self._shard.surveys}
        found = conventions(
            (self._own_survey(column), verdict or (self._own_reading(column), self.columns[column].fault))
            for column, verdict in verdicts.items()
        )
        return {key: text for key, text in (self._shard.detected | found).items() if text}

    def _describe(self, column: str) -> ColumnInfo:
        own, verdict = self._shard.columns[column], self._decision.on(column, self._shard)
        if verdict and (verdict[1] or self.other_reading(column)):
            storage = Storage(**self._shard.surveys[column]["storage"], value_labels=own.value_labels)
            return column_info(*verdict, storage, own.label)
        if own.fault.startswith(self._shard.name) and self.name.endswith(self._shard.name):
            return replace(own, fault=self.name + own.fault.removeprefix(self._shard.name))
        return own

    def other_reading(self, column: str) -> Reading | None:
        """The dataset's reading of a column, if it gives other values than the shard's own."""
        verdict = self._decision.on(column, self._shard)
        if not verdict or verdict[1]:
            return None
        is_alike = reads_alike(self._own_survey(column), self._own_reading(column), verdict[0])
        return None if is_alike and not self._shard.columns[column].fault else verdict[0]

    def batches(self, names: Sequence[str], rows: int) -> Iterator[tuple[int, Callable[[], Batch]]]:
        differs = any(self.other_reading(split_key(name)[0]) for name in names)
        return (self._read_again() if differs else self._shard).batches(names, rows)

    def _own_survey(self, column: str) -> Survey:
        return _survey(column, [(self.name, self._shard)])

    def _own_reading(self, column: str) -> Reading:
        return Reading(**self._shard.surveys[column]["reading"])

    def _read_again(self) -> Shard:
        with self._lock:
            if self._again is None:
                readings = {column: reading for column in self.columns if (reading := self.other_reading(column))}
                target = Path(tempfile.mkdtemp(prefix="simeq-"), "shard.parquet")
                weakref.finalize(self, shutil.rmtree, target.parent, ignore_errors=True)
                ingest(self._shard.original, DecidedOptions(**vars(self._shard.options), readings=readings), target)
                self._again = Shard(target, self._shard.original)
            if self._again.n_rows != self.n_rows:
                raise SimeqError(f"{self.name} changed while it was being read. Run again.")
            return self._again
