"""What a format stores of a column's meaning is kept, and a likely slip is warned of."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from as_dataset import column, fitted, warnings_of

import simeq
from simeq import SimeqError, SimeqWarning

FRAME = pd.DataFrame({"y": np.arange(12.0) ** 2, "x": np.sin(np.arange(12.0)), "region": [1, 2, 3] * 4})
REGIONS = {1: "north", 2: "south", 3: "west", 4: "east"}


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    path = tmp_path / f"data.{request.param}"
    write = getattr(pyreadstat, f"write_{request.param}")
    write(FRAME, path, column_labels={"region": "Region"}, variable_value_labels={"region": REGIONS})
    return [path]


def test_value_labels_stand_for_levels_and_terms_keep_their_names(labelled):
    found, reduced = fitted(labelled, "y ~ C(region) * x")
    assert {"C(region)[T.2]", "C(region)[T.3]:x"} < set(found)
    assert reduced.labels["C(region)[T.2]"] == "Region: south"
    assert reduced.labels["C(region)[T.3]:x"] == "Region: west × x"


@pytest.mark.parametrize(
    ("by_label", "by_code"),
    [
        ('region != "west"', "region != 3"),
        ('"south" <= region', "region >= 2"),
        ('region in ["north", "west"]', "region != 2"),
    ],
)
def test_where_may_use_value_labels(labelled, by_label, by_code):
    found, reduced = fitted(labelled, "y ~ x", where=by_label)
    assert (found, warnings_of(reduced)) == (fitted(labelled, "y ~ x", where=by_code)[0], [])


def test_a_value_label_without_rows_is_warned_of(labelled):
    (unused,) = warnings_of(fitted(labelled, "y ~ x", where='region != "east"')[1])
    (misspelt,) = warnings_of(fitted(labelled, "y ~ x", where='region != "wets"')[1])
    assert "No row has 'east' in region" in unused and 'Did you mean "west"?' in misspelt
    with pytest.raises(SimeqError, match="not the label of one code"):
        fitted(labelled, "y ~ x", where='region < "wets"')


def test_codes_may_share_a_label_and_be_text(tmp_path):
    labels = {"region": {1: "some", 2: "some", 3: "west"}, "sex": {"F": "female", "M": "male"}}
    pyreadstat.write_sav(FRAME.assign(sex=["F", "M"] * 6), tmp_path / "a.sav", variable_value_labels=labels)
    for where, count in {'region == "some"': 8, 'region != "some"': 4, 'sex == "male"': 6, 'sex == "F"': 6}.items():
        assert fitted([tmp_path / "a.sav"], "y ~ x", where=where)[1].sample.n_obs == count


@pytest.mark.parametrize(
    ("cells", "doubt"),
    [
        (pd.to_datetime(["2020-01-01", "2020-02-01"]), "holds dates"),
        (["1990Q1", "1990Q2"], "holds dates"),
        (["2400 p", "2500 e"], "with flags"),
        (["2400(p)", "<2500"], "with flags"),
    ],
)
def test_dates_and_flagged_numbers_become_dummies_only_with_a_warning(cells, doubt):
    frame = FRAME.assign(v=list(cells) * 6)
    with pytest.warns(SimeqWarning, match=doubt):
        simeq.fit(frame, "y ~ v", "ols")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        simeq.fit(frame, "y ~ C(v)", "ols")
        simeq.fit(FRAME.assign(v=["18-24", "25-34"] * 6), "y ~ v", "ols", where='v != "18-24" or x > 0')


@pytest.mark.parametrize(
    "keys", [{"equation": "y ~ x", "where": 'g != "West"'}, {"equation": 'y ~ x + I(g == "West")'}]
)
def test_a_label_that_no_row_has_is_warned_of(keys):
    with pytest.warns(SimeqWarning, match="No row has 'West' in g. Did you mean \"west\""):
        simeq.fit(FRAME.assign(g=["east", "west"] * 6), estimator="ols", **keys)


@pytest.mark.parametrize("suffix", ["parquet", "feather"])
@pytest.mark.parametrize("levels", [["3", "1", "2"], ["low", "mid", "high"], [1, 2, 10]])
def test_categories_keep_their_order(tmp_path, suffix, levels):
    frame = FRAME.assign(g=pd.Categorical.from_codes([2, 1, 0] * 4, levels))
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path, rows in zip(paths, (frame[:1], frame[1:]), strict=True):
        getattr(rows, f"to_{suffix}")(path)
    assert list(fitted(paths, "y ~ g")[0]) == ["Intercept", f"g[T.{levels[1]}]", f"g[T.{levels[2]}]"]


@pytest.mark.parametrize("display", ["YEAR4.", "QTR1.", "MONNAME3.", "EURDFDD10.", "WEEKV5.", "date9."])
def test_sas_date_formats_are_dates(tmp_path, display):
    pyreadstat.write_xport(pd.DataFrame({"d": [21915.0]}), tmp_path / "a.xpt", variable_format={"d": display})
    assert column([tmp_path / "a.xpt"], "d") == ["2020-01-01"]


@pytest.mark.parametrize("bytes_", ["ü".encode(), b"\xfc_"])
def test_old_stata_files_may_be_in_utf8_or_a_code_page(tmp_path, bytes_):
    path = tmp_path / "a.dta"
    frame = pd.DataFrame({"g": ["Z##rich"], "k": [1]})
    frame.to_stata(path, version=117, write_index=False, value_labels={"k": {1: "Z##rich"}})
    path.write_bytes(path.read_bytes().replace(b"##", bytes_))
    city = "Zürich" if bytes_ == "ü".encode() else "Zü_rich"
    assert column([path], "g") == [city]
    assert fitted([path, path], "k ~ 1", where=f'k == "{city}"')[1].sample.n_obs == 2


@pytest.mark.parametrize("form", ["dta", "strl.dta", "sav", "parquet", "feather"])
def test_text_that_decodes_badly_stops_only_the_models_that_use_it(tmp_path, form):
    path, frame = tmp_path / f"a.{form}", FRAME.assign(g=["Bern", "Z##rich"] * 6, h=["Genève", "Sion"] * 6)
    if form == "sav":
        pyreadstat.write_sav(frame, path)
    elif form == "parquet":
        pq.write_table(pa.table(frame), path, compression="none", write_statistics=False)
    elif form == "feather":
        frame.to_feather(path, compression="uncompressed")
    else:
        frame.to_stata(path, version=118, convert_strl=["g"] if form == "strl.dta" else None)
    path.write_bytes(path.read_bytes().replace(b"Z##r", b"Z\xfc\xfdr"))
    assert list(fitted([path], "y ~ h", where='h != "Genève" or x > 0')[0]) == ["Intercept", "h[T.Sion]"]
    for equation in ("y ~ g", "y ~ C(g)"):
        with pytest.raises(SimeqError, match=r'column "g", row \d: .* no text in the file'):
            fitted([path], equation)
