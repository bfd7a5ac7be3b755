import io
import random

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.io import paths
from tests.diagnostics import warns

CLEAN = pd.DataFrame(
    {
        "date": ["2020-01-31", "2020-02-29", "2020-03-31", "2020-04-30", "2020-05-31"],
        "y": [1234.5, -0.25, 3.0, 0.007, 12.0],
        "prévu": [1.5, -2043.94, 0.0, 7.125, 1000000.0],
    }
)
CSV = CLEAN.to_csv(index=False, lineterminator="\n")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "forecasts.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return jm.read_table(path, **options)

    return read


def saved(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    def write(buffer):
        with pd.ExcelWriter(buffer, engine="openpyxl") as writer:
            for name, table in sheets.items():
                table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)

    return saved(write)


def spelled(spell, **options):
    return CLEAN.assign(**{x: CLEAN[x].map(spell) for x in ("y", "prévu")}).to_csv(
        index=False, **options
    )


SAME = {
    **{x: CSV.encode(x) for x in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]},
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "tabs": CSV.replace(",", "\t"),
    "pipes": CSV.replace(",", " | "),
    "declared separator": "sep=;\n" + CSV.replace(",", ";"),
    "spaces after commas": CSV.replace(",", ", "),
    "trailing separator": CSV.replace("\n", ",\n"),
    "all quoted": CLEAN.to_csv(index=False, quoting=1),
    "aligned": CLEAN.to_string(index=False),
    "aligned with an index": CLEAN.to_string(),
    "r": '"date" "y" "prévu"\n'
    + CLEAN.set_axis(list("12345")).to_csv(sep=" ", header=False, quoting=2),
    "pandas index": CLEAN.to_csv(),
    "numpy header": "# " + CSV,
    "titles": "Forecasts, 2020\n# made by: me, you, them\n\nSource:,x\n" + CSV,
    "blank rows": CSV.replace("\n2020-03", "\n\n,,\n2020-03") + "\n\n",
    "stray spaces in names": CSV.replace("date,y,", " date ,y\u00a0,"),
    "decimal commas": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "thousands": spelled("{:,}".format),
    "european thousands": spelled(lambda x: f"{x:_}".replace(".", ",").replace("_", "."), sep=";"),
    "french thousands": spelled(
        lambda x: f"{x:_}".replace(".", ",").replace("_", "\u202f"), sep=";"
    ),
    "swiss thousands": spelled(lambda x: f"{x:_}".replace("_", "'")),
    "true minus": spelled(lambda x: str(x).replace("-", "−")),
    "trailing minus": spelled(lambda x: f"{-x}-" if x < 0 else x),
    "accounting": spelled(lambda x: f"(${-x:,})" if x < 0 else f"${x:,}"),
    "percent": spelled(lambda x: f"{100 * x:.1f}%"),
    "excel": workbook(notes=pd.DataFrame({"About": ["These are", "forecasts"]}), data=CLEAN),
    "excel dates": workbook(data=CLEAN.assign(date=pd.to_datetime(CLEAN["date"]))),
    "parquet": saved(CLEAN.set_axis([3, 1, 4, 5, 9]).to_parquet),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, name):
    pd.testing.assert_frame_equal(read(SAME[name]), CLEAN, check_dtype=False, check_exact=True)


@pytest.mark.parametrize(
    "footer",
    [
        "Total,1249.257,997964.685",
        "\nSource: our own, 2020",
        "# the end",
        "1) provisional,,",
        ",1249.257,997964.685",
    ],
)
def test_notes_and_totals_are_left_out_with_a_word(read, footer):
    with warns("notes_or_totals_left_out", count=1):
        pd.testing.assert_frame_equal(read(CSV + footer), CLEAN, check_dtype=False)


@pytest.mark.parametrize(
    "last", ["2020-06-30,,", "Jun 2020,,", "June,1,2", "2020Q3,NA,NA", "#7,1,2", "Max Planck,1,2"]
)
def test_a_last_row_of_data_is_kept(read, last):
    assert len(read(CSV + last)) == 6


def test_a_model_named_like_a_summary_is_kept(read):
    assert len(read("model,value,y\n" + "ets,1,2\nmean,3,4\n" * 3)) == 6


@pytest.mark.parametrize("mark", ["", "NA", "NaN", "n/a", "#N/A", "#DIV/0!", "NULL", "-", ".", "—"])
def test_the_ways_of_writing_a_missing_value(read, mark):
    assert read(CSV.replace("-0.25", mark))["y"].isna().tolist() == [
        False,
        True,
        False,
        False,
        False,
    ]


def test_answers_codes_and_numeric_names(read):
    table = read("a,b,c,fips,0.1,0.9\nTrue,yes,Y,01,1,2\nFALSE, No ,N,12,3,4")
    assert table.to_dict("list") == {
        **{name: [True, False] for name in "abc"},
        **{"fips": ["01", "12"], "0.1": [1, 3], "0.9": [2, 4]},
    }


def test_a_stray_byte_does_not_garble_the_other_labels(read):
    table = read(("site,y\n" + "Köln,1\n" * 5).encode() + b"caf\xe9,2\n")
    assert set(table["site"]) == {"Köln", "caf\ufffd"}
    assert table.attrs["diagnostics"][0]["code"] == "invalid_bytes_replaced"


def test_notes_and_warnings_are_plain_records_that_pandas_can_copy_and_write(read, tmp_path):
    with warns("notes_or_totals_left_out") as issued:
        table = read(f"Sales\n\n{CSV}Total,1249.257,997964.685")
    note, warning = table.attrs["diagnostics"]
    (text,) = table.attrs["notes"]
    assert note == {
        "code": "rows_above_header_skipped",
        "kind": "read",
        "text": text,
        "option": "header_row",
    }
    assert warning == {
        "code": "notes_or_totals_left_out",
        "kind": "warning",
        "text": issued[0].text,
        "option": None,
    }
    pd.concat([table, table.copy()]).to_parquet(tmp_path / "copy")
    assert pd.read_parquet(tmp_path / "copy").attrs == table.attrs


def test_numbers_are_read_exactly(read):
    numbers = np.random.default_rng(0).normal(size=(3000, 2)) * [1e-9, 1e9]
    np.testing.assert_array_equal(read(pd.DataFrame(numbers, columns=["a", "b"]).to_csv()), numbers)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (" \n\n", "is empty"),
        ("date,y,a\n", "header in row 1, but no rows"),
        ("1,2\n3,4\n", "no header"),
        ("y,a,a\n1,2,3\n", 'duplicate column name "a"'),
        (
            "Title\n\n" + CSV.replace("7.125", "n/a*"),
            r'row 7, column "prévu": "n/a\*" is not a number',
        ),
        (CSV.replace("1234.5", "12..5"), 'row 2, column "y": "12..5"'),
        (CLEAN.to_csv().replace("1234.5", "?!"), 'row 2, column "y"'),
        (CSV.replace("1000000.0", "1O"), 'row 6, column "prévu": "1O"'),
        (CSV.replace("7.125", '"7,12"'), '"7,12" is not a number'),
        (CSV.replace("7.125", "7%"), "has a percent sign, unlike the rest"),
        (CSV.replace("7.125", "7,125"), "row 5: 4 cells where most rows have 3"),
        (CSV.replace("2020-03", '"2020-03'), "line 4: a quote is opened and not closed"),
        (CLEAN.to_string(index=False).replace("7.125", ""), "row 5: 2 cells"),
        ("y,a\n" + "1,2\n" * 5000 + "1,x\n" + "1,2\n" * 5000, 'row 5002, column "a"'),
        ("y;a\n1.234;5\n2.345;6\n", "decimals or thousands.*--decimal"),
        ('y,a\n"1,234",5\n"2,345",6\n', "decimals or thousands.*--decimal"),
        (workbook(one=CLEAN, two=CLEAN), 'sheets "one", "two".*--sheet'),
        (workbook(one=CLEAN)[:900], "not a workbook"),
        (b"PAR1 and nothing", "damaged Parquet"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0", "not a table"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_or_ambiguous_file_names_the_cause_and_the_place(read, content, message):
    with pytest.raises(jm.InputError, match=message):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert list(read("y;a\n1.234;5\n2.345;6\n", decimal=",")["y"]) == [1234, 2345]
    assert len(read(workbook(one=CLEAN, two=CLEAN[:3]), sheet="TWO")) == 3
    assert list(read("1,2\n3,4\n", header_row=1)) == ["1", "2"]
    assert list(read("a:b\n1:2\n", separator=":")) == ["a", "b"]
    assert list(read("да,y\n1,2\n".encode("cp1251"), encoding="cp1251")) == ["да", "y"]
    assert list(read("id,y\n1,2\n2,3\nx,4\n", text=["ID"])["id"]) == ["1", "2", "x"]


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(paths.LARGEST + 1)
    with pytest.raises(jm.InputError, match="limit is 4 GiB"):
        jm.read_table(tmp_path / "huge.csv")


MONTHS = pd.date_range("1962-11-01", "2003-02-01", freq="QS")
DAYS = pd.date_range("2019-12-20", "2020-03-05")


@pytest.mark.parametrize(
    ("times", "spelling"),
    [
        *(
            (DAYS, x)
            for x in ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%Y/%m/%d"]
        ),
        *(
            (DAYS, x)
            for x in ["%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%m/%d/%y", "%a, %d %b %Y", "%d%m%Y"]
        ),
        (pd.date_range("2020-01-13", periods=30, freq="h"), "%m/%d/%Y %I:%M %p"),
        *((MONTHS, x) for x in ["%Y-%m", "%b %Y", "%b-%y", "%m/%Y", "%YM%m", "%m.%Y", "%Y.%m"]),
        *((MONTHS.to_period("Q"), x) for x in ["%YQ%q", "%Y:Q%q", "Q%q %Y", "%Y-q%q", "%qQ%y"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_dates_in_any_spelling_and_row_order_are_put_in_time_order(read, times, spelling):
    table = pd.DataFrame({"when": times.strftime(spelling), "y": np.arange(len(times)) / 2})
    found = read(table.sample(frac=1, random_state=0).to_csv(index=False), time="When")
    assert list(found["y"]) == list(table["y"])
    assert list(found["when"]) == list(
        times if isinstance(times, pd.DatetimeIndex) else times.start_time
    )


def test_day_and_month_are_never_guessed(read):
    content = "t,y\n01/02/2024,1\n02/01/2024,2\n"
    with pytest.raises(jm.InputError, match=r"01 February 2024 .* 02 January 2024 .*--date-order"):
        read(content, time="t")
    assert list(read(content, time="t", date_order="dmy")["y"]) == [2, 1]
    assert list(read(content, time="t", date_order="mdy")["y"]) == [1, 2]
    with pytest.raises(jm.InputError, match=r'row 3, column "t": "31/02/2024" is not a date'):
        read("t,y\n13/02/2024,1\n31/02/2024,2\n", time="t")
    assert list(read("t,y\n2020.10,1\n2020.9,2\n2020.1,3\n", time="t")["y"]) == [3, 2, 1]
    assert list(read("t,y\n2020.5,1\n2020.25,2\n", time="t")["y"]) == [2, 1]
    assert list(read("t,y\nweek 10,1\nweek 9,2\n", time="t")["y"]) == [2, 1]


@pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")
def test_a_mangled_file_gives_a_table_or_a_clear_error(read):
    rng, tables = random.Random(0), 0
    for _ in range(300):
        text = list(rng.choice([CSV, SAME["aligned"], SAME["decimal commas"], "a\n1\n", "y,a\n"]))
        for _ in range(rng.randint(1, 6)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.choice([0, 1, 30])] = rng.choice(',;"#\n\r\t -.%x1')
        try:
            tables += isinstance(read("".join(text)), pd.DataFrame)
        except jm.InputError as error:
            assert "forecasts.csv" in str(error)  # noqa: PT017
    assert tables > 50


def test_publishers_files(data):
    folder = data / "goyal_welch"
    text, book = jm.read_table(folder / "PredictorData2015.csv"), folder / "PredictorData2015.xlsx"
    assert text["Index"].iloc[-1] == 2043.94
    np.testing.assert_allclose(text, pd.read_excel(book, "Monthly", engine="calamine"), atol=0.0051)
    releases = jm.read_table(data / "spf" / "routput_first_second_third.xlsx")
    assert releases.iloc[0].tolist() == ["1965:Q3", 5.2206, 5.6358, 5.6358, 8.3808]


def test_the_headers_that_pandas_writes_for_a_series_and_for_two_rows_of_names(read):
    series = pd.Series([1.5, 2.5, 3.5], ["2024-01-13", "2024-01-14", "2024-01-15"], name="y")
    assert read(series.to_csv()).to_numpy().tolist() == [list(x) for x in series.items()]
    frame = pd.DataFrame({("sales", "y"): series, ("sales", "f"): 2 * series}).rename_axis("date")
    expected = {"date": list(series.index), "y": [1.5, 2.5, 3.5], "f": [3, 5, 7]}
    assert read(frame.to_csv()).to_dict("list") == expected


@pytest.mark.parametrize(
    "labels", ["Bern Bern Bern Chur", "2024-01-01 2024-01-02 2024-01-03 2024-01-04"]
)
def test_a_dirty_number_does_not_make_the_first_row_the_header(read, labels):
    cells = zip(labels.split(), ["about 3", "4.5", "5.5", "6.5"], strict=True)
    with pytest.raises(jm.InputError, match='row 2, column "sales": "about 3" is not a number'):
        read("label,sales\n" + "".join(f"{label},{x}\n" for label, x in cells))
