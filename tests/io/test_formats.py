import bz2
import gzip
import io
import lzma
import pickle
import subprocess
import sys
import tarfile
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

import jaxmurphy as jm
from jaxmurphy.cases.read_options import FileOptions
from jaxmurphy.io import archives, delimited, header_detection, paths
from jaxmurphy.io.frame_table import FrameTable
from jaxmurphy.io.read_table import normalise_missing_values, open_table
from jaxmurphy.messages.file_messages import archive_unpacked

TABLE = pd.DataFrame({"site": ["02", "01", "10"] * 2, "y": np.arange(6) / 4, "a": np.arange(6) / 8})
CSV = TABLE.to_csv(index=False).encode()


@pytest.fixture
def file(tmp_path):
    def file(content):
        (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "data"

    return file


def saved(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        entry = tarfile.TarInfo("folder/t.csv")
        entry.size = len(content)
        archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def arrow(table, start=pa.ipc.new_file, compression="lz4"):
    options = pa.ipc.IpcWriteOptions(compression=compression)
    with start(buffer := io.BytesIO(), table.schema, options=options) as writer:
        writer.write(table)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda x: lzma.compress(x, preset=0),
    "zstd": lambda x: pa.compress(x, "zstd", asbytes=True),
    "zip": lambda x: zipped({"t.csv": x}),
    "tar": tarred,
}
SAME = {
    **{name: pack(CSV) for name, pack in PACKERS.items()},
    "gzip in pieces": gzip.compress(CSV[:20]) + gzip.compress(CSV[20:]),
    "zipped folder": zipped({"d/": "", "d/README.txt": "x", "d/t": CSV, "__MACOSX/d/._t": "x"}),
    "zipped workbook": zipped({"t.xlsx": saved(TABLE.to_excel, index=False)}),
    "gzipped parquet": gzip.compress(TABLE.to_parquet()),
    "old stata": saved(TABLE.to_stata, write_index=False),
    "stata": saved(TABLE.to_stata, write_index=False, version=118),
    "feather": arrow(pa.table(TABLE)),
    "arrow stream": arrow(pa.table(TABLE), pa.ipc.new_stream),
    "polars": saved(pl.from_pandas(TABLE).write_ipc),
    "categories": saved(pl.from_pandas(TABLE).cast({"site": pl.Categorical}).write_ipc),
}


@pytest.mark.parametrize("name", SAME)
def test_each_format_gives_the_same_table(file, name):
    pd.testing.assert_frame_equal(jm.read_table(file(SAME[name])), TABLE)


def test_standard_input_may_be_compressed(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAME["zip"])))
    table = jm.read_table("-")
    assert table.equals(TABLE)
    assert table.attrs["notes"] == [archive_unpacked("t.csv").text]


@pytest.mark.parametrize("name", SAME)
def test_a_file_that_was_cut_short_is_an_error(file, name):
    with pytest.raises(jm.InputError, match="data"):
        jm.read_table(file(SAME[name][: len(SAME[name]) // 3]))


@pytest.mark.parametrize("name", PACKERS)
def test_a_file_that_unpacks_past_the_limit_is_refused_in_little_memory(file, monkeypatch, name):
    monkeypatch.setattr(paths, "LARGEST", 2**23)
    monkeypatch.setattr(archives, "MOST_BYTES_BUFFERED", 16)
    path = file(PACKERS[name](bytes(2**23 + 1)))
    tracemalloc.start()
    with pytest.raises(jm.InputError, match="data is too large"):
        jm.read_table(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6 * 2**20
    assert jm.read_table(file(SAME[name])).equals(TABLE)  # which is now read in two passes


def test_typed_files_are_measured_before_they_are_unpacked(file, tmp_path, monkeypatch):
    monkeypatch.setattr(paths, "LARGEST", 2**20)
    repeated = pa.table({"x": ["long" * 500] * 1000})
    coded = pa.table({"x": repeated["x"].dictionary_encode()})
    shared = pl.DataFrame({"x": ["long" * 500]})[[0] * 1000]
    views = shared.to_arrow(compat_level=pl.CompatLevel.newest())
    assert len(arrow(views)) < 2**15
    for content in saved(lambda x: pq.write_table(repeated, x)), arrow(coded), arrow(views):
        with pytest.raises(jm.InputError, match="data is too large"):
            jm.read_table(file(content))
    parts = [tmp_path / f"part-{number}.parquet" for number in range(2)]
    for path in parts:
        pq.write_table(repeated[:400], path)
    assert len(jm.read_table(parts[0])) == 400
    with pytest.raises(jm.InputError, match="too large"):
        jm.read_table(tmp_path)
    monkeypatch.delattr(pa.ipc, "open_file")
    for compression in "lz4", "zstd":
        with pytest.raises(jm.InputError, match="data is too large"):
            jm.read_table(file(arrow(repeated, compression=compression)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (zipped({"a.csv": CSV, "b.csv": CSV}), 'several files: "a.csv", "b.csv"'),
        (zipped({"notes.md": "x"}), 'no table, only "notes.md"'),
        (zipped({"t.csv": CSV}, zipfile.ZIP_BZIP2), "unusual method"),
        (gzip.compress(gzip.compress(gzip.compress(SAME["tar"]))), "archives within archives"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), r"R data file \(RData\).*write\.csv"),
        (lzma.compress(b"X\n\0\0\0\3\0\4\3\1"), r"R data file \(rds\).*readRDS"),
        (saved(scipy.io.savemat, mdict={"y": [1, 2]}), "Matlab.*writetable"),
        (b"$FL2@(#) IBM SPSS STATISTICS\0", "SPSS.*Export"),
        (bytes(12) + b"\xc2\xea\x81\x60\xb3\x14", "SAS.*PROC EXPORT"),
        (b"CDF\1\0\0\0\0", "NetCDF.*xarray"),
        (b"\x89HDF\r\n\x1a\n\0", "NetCDF or HDF5.*xarray"),
        *((pickle.dumps(TABLE, protocol), "pickle, which is never") for protocol in range(6)),
        (saved(np.savez, y=[1, 2]), "NumPy"),
        (saved(TABLE[:0].to_stata), "no rows"),
        (TABLE[:0].to_parquet(), "no rows"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(file, content, message):
    with pytest.raises(jm.InputError, match=message):
        jm.read_table(file(content))


@pytest.mark.parametrize("header", ["CDF,y", "GRIB,y", "RDX2,y", "X,y", "BZh9,y"])
def test_a_header_is_not_taken_for_the_mark_of_a_format(file, header):
    assert list(jm.read_table(file(header + "\n1,2\n3,4\n"))) == header.split(",")


def test_parquet_in_row_groups_with_nested_and_empty_columns(file):
    extras = {"tags": [["a"], ["b", "c"]] * 3, "about": [{"x": "a"}] * 6, "none": None}
    found = jm.read_table(file(TABLE.assign(**extras).to_parquet(row_group_size=2)))
    pd.testing.assert_frame_equal(found[list(TABLE)], TABLE)
    assert found["tags"][1] == "['b', 'c']"


def test_stata_labels_missing_values_and_dates(file):
    months = pd.date_range("2020-01-01", periods=3, freq="MS")
    frame = pd.DataFrame({"t": months, "rain": [0, 1, 0], "x": [1.5, np.nan, -9], "n": [1, 2, 3]})
    labels = {"rain": {0: "dry", 1: "wet"}, "x": {-9: "refused"}, "n": {1: "a", 2: "a", 3: "b"}}
    options = {"write_index": False, "convert_dates": {"t": "tm"}, "value_labels": labels}
    table = open_table(file(saved(frame.to_stata, **options)), FileOptions())
    assert list(table.times("t")) == list(months)
    assert list(table.labels("t")) == ["2020-01-01", "2020-02-01", "2020-03-01"]
    assert list(table.labels("rain")) == ["dry", "wet", "dry"]
    assert list(table.numbers("rain")) == [0, 1, 0]
    assert list(table.labels("n")) == [1, 2, 3]
    np.testing.assert_array_equal(table.numbers("x"), frame["x"])


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, lambda x: arrow(pa.table(x))])
def test_the_index_of_pandas(file, write):
    def opened(index):
        return open_table(file(write(TABLE.set_axis(index))), FileOptions())

    table = opened([5003, 5001, 5007, 5009, 5020, 5021])
    assert list(table.columns) == list(TABLE)
    assert [note.code for note in table.notes] == ["row_numbers_skipped"]
    table = opened(pd.RangeIndex(1990, 2002, 2, name="year"))
    assert table.index == ("year",)
    assert list(table.numbers("year")) == list(range(1990, 2002, 2))
    assert opened(pd.MultiIndex.from_product([[1, 2], [3, 4, 6]], names=["i", "j"])).index == (
        "i",
        "j",
    )
    assert opened([1990, 1991, 1993, 1994, 1995, 1999]).index == ("__index_level_0__",)
    for frequency in "M", "Q-NOV", "W-SAT", "Y", "h":
        periods = pd.period_range("2020-01", periods=6, freq=frequency)
        table = opened(periods)
        assert list(table.times(*table.index)) == list(periods.start_time)


def test_periods_of_business_days_are_their_days(tmp_path):
    kind = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": '{"freq":"B"}'}
    schema = pa.schema([pa.field("t", pa.int64(), metadata=kind)])
    pq.write_table(pa.table({"t": [1, 2]}, schema), tmp_path / "t")
    script = "import sys, jaxmurphy as jm; print(*jm.read_table(sys.argv[1])['t'].dt.day)"
    command = [sys.executable, "-W", "error::FutureWarning", "-c", script, tmp_path / "t"]
    assert subprocess.check_output(command, text=True) == "2 5\n"  # a Friday, then a Monday


def test_periods_are_dates_in_a_process_where_pandas_has_written_none(tmp_path):
    kind = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": '{"freq":"A-DEC"}'}
    schema = pa.schema([pa.field("t", pa.int64(), metadata=kind)])
    pq.write_table(pa.table({"t": [50, None]}, schema), tmp_path / "t")
    code = (
        "import sys, pathlib, jaxmurphy.io.parquet_feather_stata as x; "
        "content = pathlib.Path(sys.argv[1]).read_bytes(); "
        "print(x.read_typed_file(content, 't', [], None).columns['t'])"
    )
    shown = subprocess.check_output([sys.executable, "-c", code, tmp_path / "t"], text=True)
    assert "2020-01-01" in shown
    assert "null" in shown


def test_a_partitioned_folder_is_one_table(tmp_path):
    frame = TABLE.assign(kind="a/b c").set_axis([1, 2, 4, 5, 7, 9])
    frame.to_parquet(tmp_path / "kept", partition_cols=["site", "kind"])
    (tmp_path / "kept" / "_SUCCESS").touch()
    found = jm.read_table(tmp_path / "kept")
    pd.testing.assert_frame_equal(found[list(frame)], frame.reset_index(drop=True))

    TABLE.rename_axis("t").to_parquet(tmp_path / "lost", partition_cols=["site"])
    found = jm.read_table(tmp_path / "lost")
    assert list(found["site"]) == sorted(TABLE["site"])
    assert "t" not in found
    assert found.attrs["diagnostics"][0]["code"] == "rows_in_folder_order"
    (tmp_path / "lost" / "_delta_log").mkdir()
    with pytest.raises(jm.InputError, match="Delta table"):
        jm.read_table(tmp_path / "lost")


def test_parts_are_read_in_order_and_other_folders_are_no_table(tmp_path):
    assert not paths.is_parquet_dataset(tmp_path)
    for number, rows in (2, TABLE[:3]), (10, TABLE[3:]):
        rows.to_parquet(tmp_path / f"part-{number}.parquet")
    assert jm.read_table(tmp_path).equals(TABLE)
    TABLE[["y"]].to_parquet(tmp_path / "part-11.parquet")
    with pytest.raises(jm.InputError, match=r'part-11.parquet has the column "a"'):
        jm.read_table(tmp_path)
    TABLE.to_parquet(tmp_path / "arima.parquet")
    assert not paths.is_parquet_dataset(tmp_path)


@pytest.mark.parametrize(
    ("cells", "missing"),
    [
        ("1.5;-999;-999.0;2", -999),
        ("1,5;-999,00;-999.0;2,0", -999.0),
        ("1.5;-999;-9.99e2;2", "-999,0"),
        ("1.5; m ;9999;2", ["M", np.int64(9999)]),
    ],
)
def test_declared_values_are_missing(file, cells, missing):
    content = "t;y\n" + "".join(f"r{row};{x}\n" for row, x in enumerate(cells.split(";")))
    expected = [1.5, np.nan, np.nan, 2]
    np.testing.assert_array_equal(jm.read_table(file(content), missing=missing)["y"], expected)
    if "," not in cells:
        frame = pd.read_csv(io.StringIO(content), sep=";")
        table = FrameTable.of(frame, "x", FileOptions(missing=normalise_missing_values(missing)))
        np.testing.assert_array_equal(table.numbers("y"), expected)


def test_declared_values_in_other_places(file):
    found = jm.read_table(file("day,y\nd1,M\nd2,1\nd3,2\nd4,3\n"), missing="m")
    np.testing.assert_array_equal(found["y"], [np.nan, 1, 2, 3])
    path = file("site,rain,word\n99,yes,M\n98,99.0,a\n97,no,b\n")
    table = open_table(path, FileOptions(missing=("99", "m")))
    assert list(table.labels("site")) == [99, 98, 97]
    assert list(table.values("word").isna()) == [True, False, False]
    np.testing.assert_array_equal(table.numbers("rain"), [1, np.nan, 0])
    single = pd.DataFrame({"y": np.float32([1, -99.9])})
    assert jm.read_table(file(single.to_parquet()), missing=-99.9)["y"].count() == 1
    assert np.isnan(FrameTable.of(single, "x", FileOptions(missing=("-99.9",))).numbers("y")[1])
    with pytest.raises(jm.InputError, match="missing must be a number or text"):
        jm.read_table(path, missing=[None])


@pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")
def test_the_short_cuts_for_plain_files_change_nothing(file, monkeypatch):
    def read(content):
        try:
            table = open_table(file(content), FileOptions())
        except jm.InputError as error:
            return str(error)
        return {name: x.to_pylist() for name, x in table.columns.items()}, table.notes

    rows = [f"{x},{x / 2},{x * 2}" for x in range(1, 7)]
    ends = ["21,10.5,42", "Total,1,2", "See the notes,,", "# end,1,2", "7,1,2", "Source,a,b"]
    heads = ["t,y,a", "Title,of,it\nt,y,a", "t,y,a\nday,mm,mm", "t,y,a\n\n"]
    plain = [f"{head}\n" + "\n".join([*rows, end]) for head in heads for end in ends]
    labelled = ["k,y,a\n" + "x,1,2\ny,2,3\nz,3,4\n" + end for end in ends]
    contents = [*plain, *labelled, "a,b\nt;y,z\n1;2,5\n2;3,5\n3;4,5", "a,b\nt y\n1 2\n3 4\n5 6"]
    quick = list(map(read, contents))
    monkeypatch.setattr(header_detection, "_is_plain_table", lambda _: False)
    monkeypatch.setattr(delimited, "_find_obvious_separator", lambda _: None)
    assert quick == list(map(read, contents))
