import bz2
import gzip
import io
import lzma
import zipfile

import pandas as pd
import pytest
from read_back import read

from simeq.errors import SimeqError

TABLE = {"year": [1990, 1991, 1992], "price": [1.5, None, -0.25], "city": ["Bonn", "Lyon", "Bonn"]}
WRITERS = {"csv": "to_csv", "parquet": "to_parquet", "xlsx": "to_excel", "dta": "to_stata"}
PACKERS = {"gz": gzip.compress, "bz2": bz2.compress, "xz": lzma.compress}


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("suffix", WRITERS)
@pytest.mark.parametrize("packer", [*PACKERS, "zip"])
def test_a_packed_table_of_any_format_is_read(tmp_path, suffix, packer):
    buffer, path = io.BytesIO(), tmp_path / ("data.zip" if packer == "zip" else f"data.{suffix}.{packer}")
    getattr(pd.DataFrame(TABLE), WRITERS[suffix])(buffer, **{"write_index" if suffix == "dta" else "index": False})
    beside = {"__MACOSX/._a.csv": "x", "README.txt": "x", "Metadata_Country.csv": "a,b\n1,2\n"}
    content = buffer.getvalue()
    path.write_bytes(zipped({f"folder/a.{suffix}": content} | beside) if packer == "zip" else PACKERS[packer](content))
    assert read(path) == TABLE
    assert len(list(tmp_path.iterdir())) == 2


def test_an_archive_of_several_tables_names_them(tmp_path):
    (tmp_path / "data.zip").write_bytes(zipped({"a.csv": "x\n1\n", "b.csv": "x\n2\n"}))
    with pytest.raises(SimeqError, match=r"several files \(a.csv, b.csv\)"):
        read(tmp_path / "data.zip")


@pytest.mark.parametrize("pack", [*PACKERS.values(), lambda content: zipped({"a.csv": content})])
@pytest.mark.parametrize("damage", [lambda b: b[:-30], lambda b: b[:200] + bytes(50) + b[250:]])
def test_a_damaged_archive_is_refused(tmp_path, pack, damage):
    (tmp_path / "data").write_bytes(damage(pack(b"x,y\n" + b"".join(b"%d,2\n" % row for row in range(5000)))))
    with pytest.raises(SimeqError):
        read(tmp_path / "data")
