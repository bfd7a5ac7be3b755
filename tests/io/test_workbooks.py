import io
import zipfile

import openpyxl
import pytest
from openpyxl.styles import PatternFill

import jaxmurphy as jm
from jaxmurphy.cases.read_options import FileOptions
from jaxmurphy.io.read_table import open_table
from tests.diagnostics import values_of, warns

ROWS = [["site", "y", "a"], ["n", 1.5, 2], ["s", 2.5, 4], ["n", 4.5, 3], ["s", 0.5, 7]]
COLUMNS = {name: list(values) for name, *values in zip(*ROWS, strict=True)}


def book(rows=ROWS, merged=()):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for cells in merged:
        workbook.active.merge_cells(cells)
    return workbook


@pytest.fixture
def save(tmp_path):
    def save(workbook, *edits):
        """Each edit replaces some markup, to give what other programs write."""
        workbook.save(buffer := io.BytesIO())
        with zipfile.ZipFile(buffer) as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
            for name in old.namelist():
                markup = old.read(name).decode().replace("<v></v>", "<v/>").replace(" />", "/>")
                for before, after in edits:
                    markup = markup.replace(before, after)
                new.writestr(name, markup)
        return tmp_path / "b.xlsx"

    return save


FORMULAS = [[*ROWS[0], "b"], *([*row, f"=C{n}*0"] for n, row in enumerate(ROWS[1:], 2))]
ZEROS = "<v/>", "<v>0</v>"


@pytest.mark.parametrize("edits", [[], [ZEROS], [("<f>C2*0</f>", '<f t="shared" si="0"/>')]])
def test_a_formula_that_was_never_calculated_is_an_error_where_it_is_used(save, edits):
    path = save(book(FORMULAS), *edits)
    table = open_table(path, FileOptions())
    assert list(table.numbers("a")) == COLUMNS["a"]
    for read in table.numbers, table.labels, table.times:
        with pytest.raises(jm.InputError, match=r'row 2, column "b".*never calculated.*save it'):
            read("b")


def test_calculated_formulas_are_read(save):
    path = save(book(FORMULAS), ZEROS, ('fullCalcOnLoad="1"', ""))
    assert list(jm.read_table(path)["b"]) == [0, 0, 0, 0]
    path = save(book(FORMULAS), ("C2*0</f><v/>", "C2</f><v>2</v>"), ZEROS)
    assert list(jm.read_table(path)["b"]) == [2, 0, 0, 0]
    empty = '<c r="D2"><f>C2*0</f><v/>', '<c r="D2" t="str"><f>""</f><v></v>'
    assert jm.read_table(save(book(FORMULAS), empty, ("<v/>", "<v>1</v>")))["b"].count() == 3


def test_formulas_around_the_table(save):
    with warns("notes_or_totals_left_out", first_labels=["Total"]):
        found = jm.read_table(save(book([*ROWS, ["Total", "=SUM(B2:B5)", "=SUM(C2:C5)"]])))
    assert found.to_dict("list") == COLUMNS
    with pytest.raises(jm.InputError, match="row 1: a column's name is a formula"):
        jm.read_table(save(book([["site", "y", "=A1"], *ROWS[1:]])), header_row=1)


def test_a_merged_value_fills_its_rows_but_a_title_is_skipped(save):
    rows = [["Forecasts"], [], *ROWS, ["From our own records"]]
    with warns("notes_or_totals_left_out", first_rows=[8]):
        found = jm.read_table(save(book(rows, ["A1:C2", "A4:A5", "B6:B7", "A8:C8"])))
    assert found.to_dict("list") == COLUMNS | {"site": list("nnns"), "y": [1.5, 2.5, 4.5, 4.5]}


def test_a_number_merged_across_columns_stays_in_the_first(save):
    assert list(jm.read_table(save(book(merged=["B3:C3"])))["a"].isna()) == [0, 1, 0, 0]


def test_a_merged_label_fills_its_columns_and_a_header_of_two_rows_keeps_its_names(save):
    rows = [["area", "site", "values"], [None, *ROWS[0]], *(["x", *row] for row in ROWS[1:])]
    found = jm.read_table(save(book(rows, ["A1:A2", "B1:B2", "C1:D1", "A6:B6"])))
    assert found.to_dict("list") == COLUMNS | {"area": list("xxxx"), "site": list("nsnx")}


def test_merges_that_only_make_cells_larger_add_nothing(save):
    rows = [x for site, *rest in ROWS for x in ([site, None, *rest], [])]
    merged = [x.format(n, n + 1) for n in range(1, 10, 2) for x in ("A{}:B{}", "C{}:C{}")]
    assert jm.read_table(save(book(rows, merged))).to_dict("list") == COLUMNS


def test_formatting_far_away_is_harmless_but_a_value_is_too_large(save):
    workbook = book()
    workbook.active["XFD1048576"].fill = PatternFill("solid", "FF0000")
    assert jm.read_table(save(workbook)).to_dict("list") == COLUMNS
    workbook.active["EZ1000000"] = "x"
    with pytest.raises(jm.InputError, match=r"column EZ and row 1000000, is too large.*Delete"):
        jm.read_table(save(workbook, ("A1:XFD1048576", "A1")))


def test_a_hidden_sheet_is_read_only_by_name(save):
    workbook = book()
    old = workbook.create_sheet("old", 0)
    old.sheet_state, workbook.active = "hidden", 1
    for row in ROWS[:4]:
        old.append(row)
    found = jm.read_table(path := save(workbook))
    assert len(found) == 4
    assert found.attrs["diagnostics"][0]["code"] == "hidden_sheets_skipped"
    notes = open_table(path, FileOptions()).notes
    assert values_of(notes, "hidden_sheets_skipped") == {"sheets": ["old"]}
    assert len(jm.read_table(path, sheet="old")) == 3
    workbook["Sheet"].delete_rows(2, 4)
    with pytest.raises(jm.InputError, match=r'only on hidden sheets: "old".*--sheet'):
        jm.read_table(save(workbook))
