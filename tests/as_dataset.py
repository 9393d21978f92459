"""Files as one dataset, taken through the stages as the pipeline takes them."""

import pandas as pd
from read_back import open_shard

from simeq import analysis
from simeq.data.source import Labels
from simeq.data.table import Table
from simeq.moments.passes.table_stream import TableStream
from simeq.moments.reduction import merge_shards, reduce_shard
from simeq.study import models
from simeq.study.keys.dataset import TableKeys
from simeq.study.keys.model import ModelKeys


def written(folder, texts):
    """`texts` has the content of each file by its path."""
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return [folder / name for name in texts]


def column(paths, name, **options):
    return values(Table([open_shard(path, **options) for path in paths]), name)


def values(table, name):
    found = []
    for piece in table.pieces([name], 7):
        cells = piece.load()[name]
        if isinstance(cells, Labels):
            found += [None if code < 0 else cells.values.tolist()[code] for code in cells.codes]
        else:
            found += [None if pd.isna(cell) else cell for cell in cells.tolist()]
    return found


def fitted(paths, equation, time=None, options=None, **keys):
    """The coefficients by OLS, and the reduced form's stage."""
    shards = [open_shard(path, **options or {}) for path in paths]
    dataset = models.Dataset(TableKeys(time=time), shards[0].columns)
    (spec,) = models.resolve("m", ModelKeys(equation=equation, estimators=["ols"], **keys), {"data": dataset}, 0.95)
    table = Table(shards)
    moments = merge_shards(table, spec.sample, [reduce_shard(Table([shard]), spec.sample) for shard in shards])
    reduced = analysis.reduce(spec.roles, moments, False)
    rows = analysis.rows_behind(moments, TableStream(lambda: table, moments, spec.dependence))
    (estimate,) = rows.run(analysis.estimate(reduced.model, spec.settings)).found
    return dict(zip((term for _, term in estimate.labels), estimate.values, strict=True)), reduced


def warnings_of(reduced):
    return [note.text for note in reduced.model.notes if note.is_decision]
