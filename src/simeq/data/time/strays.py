"""The rows of a table whose time is no time, such as "Total". A missing time is merely unknown."""

import numpy as np

from simeq.data.categories.levels import coded
from simeq.data.interpret import unwrapped
from simeq.data.readers.cells.spelling import MISSING
from simeq.data.table import Table
from simeq.data.time.recognition import stray_test
from simeq.shared.arrays import Mask
from simeq.shared.tree import Node

NO_TIME_CAUSE = "the time is not a time"
_JUDGED_ROWS = 1000


def stray_rows(table: Table, time: Node) -> Mask | None:
    """None if there are none. Text files and sheets have lost theirs when they were read."""
    column = unwrapped(time)
    if column.kind != "column":
        table.interpret(time, "times")  # a word among the numbers that it is derived from is a fault
        return None
    infos = [source.columns.get(str(column.value)) for source in table.sources]
    if not all(info and (info.is_text or not info.fault) for info in infos):
        return None
    if not any(info and (info.fault or (info.kind == "text" and not info.is_time)) for info in infos):
        return None
    labels, codes = coded(table.whole(table.interpret(time, "labels")))
    texts = [str(label).strip() for label in labels.tolist()]
    known = codes[np.array([*(text not in MISSING for text in texts), False])[codes]]
    is_stray = stray_test(texts[code] for code in known[:: 1 + len(known) // _JUDGED_ROWS].tolist())
    strays = np.array([*(bool(is_stray and text not in MISSING and is_stray(text)) for text in texts), False])[codes]
    return strays if strays.any() else None
