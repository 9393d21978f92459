"""The `tables` key, as planning reads it."""

import pytest

from simeq.errors import SimeqError
from simeq.pipeline.loaded_study import load_study
from simeq.study.keys.paper_table import PaperTableKeys
from simeq.study.paper_tables import needing_first_stages

STUDY = """
datasets: {d: {path: d.csv}}
models:
  plain: {equation: "y ~ L2 + [p ~ z]"}
  many: {equation: "y ~ {more} + [p ~ z]", grid: {more: {a: L2, b: x}}}
tables:
"""


def load(folder, tables):
    (folder / "d.csv").write_text("y,p,z,x,L2\n1,2,3,4,5\n")
    return load_study(f"{STUDY}  {tables}\n".encode(), folder)


def test_keys_are_read_from_text_and_keep_their_order(tmp_path):
    keys = load(tmp_path, "t: {terms: [p: Price, L2], stars: false, digits: 2, statistics: {r2: , n_obs: N}}").keys
    table = PaperTableKeys.model_validate(keys.model_dump(exclude_none=True)["tables"]["t"])
    assert list(table.terms.items()) == [("p", "Price"), ("L2", "")]
    assert (table.stars, table.digits, list(table.statistics.items())) == (False, 2, [("r2", ""), ("n_obs", "N")])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ("t: {columns: [many.c]}", 'table "t": columns: there is no model "many.c". Did you mean "many.'),
        ("t: {columns: [plain], terms: [x]}", 'table "t": terms: no column has the term "x"'),
        ("t: {below: t}", 'table "t": "below" must be'),
        ("plain: {}", "a model has this name too"),
    ],
)
def test_a_fault_is_found_before_any_job(tmp_path, tables, message):
    with pytest.raises(SimeqError, match=message):
        load(tmp_path, tables)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("{columns: [many]}", set()),
        ("{columns: [many], panels: [2sls, first_stage]}", {"many.a", "many.b"}),
        ("{columns: [many.b, plain], panels: [reduced_form]}", {"many.b", "plain"}),
    ],
)
def test_only_the_specifications_that_a_table_shows_need_first_stages(tmp_path, keys, expected):
    study = load(tmp_path, f"t: {keys}")
    assert needing_first_stages(study.keys.tables, study.models) == expected
