"""Makes an ingested file stand by itself, where what it was read from is only a passing copy."""

import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from simeq.data.readers.cells.convert import to_stored
from simeq.data.shard import Shard, footer, open_parquet
from simeq.data.source import view_key

_CELLS_PER_ROW_GROUP = 1 << 22
_IN_PLACE = ("readings", "ranges")


def take_in_rows(target: Path, original: Path, origin: str) -> None:
    with open_parquet(target) as file:
        description = json.loads(file.metadata.metadata[b"simeq"])
    description = {key: value for key, value in description.items() if key not in _IN_PLACE}
    description["detected"]["file"] = origin
    shard = Shard(target.replace(original.with_name(f"{original.name}.ingested")), original)
    keys = [name for name, info in shard.columns.items() if not info.fault]
    keys += [view_key(name, view) for name, info in shard.columns.items() for view in info.views]
    writer = None
    for _, load in shard.batches(keys, max(1, _CELLS_PER_ROW_GROUP // max(1, len(keys)))):
        batch = load()
        table = pa.Table.from_arrays([to_stored(batch[key]) for key in keys], names=keys)
        writer = writer or pq.ParquetWriter(target, table.schema, write_page_checksum=True, store_schema=False)
        writer.write_table(table)
    with writer or pq.ParquetWriter(target, pa.schema([])) as done:
        done.add_key_value_metadata(footer(description))
