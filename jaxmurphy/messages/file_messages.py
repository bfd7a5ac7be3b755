"""Notes and warnings about how a file was opened, and how its table was found."""

from jaxmurphy._utils.diagnostic import Kind, Prominence, message
from jaxmurphy._utils.formatting import counted, quoted
from jaxmurphy._utils.option_spelling import spell


@message(Kind.READ)
def archive_unpacked(member: str) -> str:
    """
    >>> print(archive_unpacked("sales.csv"))
    Unpacked "sales.csv".
    """
    return f'Unpacked "{member}".'


@message(Kind.ASSUMED, option="encoding")
def encoding_guessed(encoding: str) -> str:
    """
    >>> print(encoding_guessed("cp1252"))
    The file is not UTF-8, and was read as cp1252: see encoding=.
    """
    return f"The file is not UTF-8, and was read as {encoding}: see {spell('encoding')}."


@message(Kind.ASSUMED, option="encoding")
def invalid_bytes_replaced() -> str:
    """
    >>> print(invalid_bytes_replaced())
    A few bytes are not UTF-8, and read as \ufffd: see encoding=.
    """
    return f"A few bytes are not UTF-8, and read as \ufffd: see {spell('encoding')}."


@message(Kind.READ, option="sheet", prominence=Prominence.DETAIL)
def hidden_sheets_skipped(sheets: list[str]) -> str:
    """
    >>> print(hidden_sheets_skipped(["old"]))
    Skipped hidden sheets: "old". See sheet=.
    """
    return f"Skipped hidden sheets: {quoted(sheets)}. See {spell('sheet')}."


@message(Kind.READ, option="header_row", prominence=Prominence.DETAIL)
def rows_above_header_skipped(count: int, header_row: int) -> str:
    """
    >>> print(rows_above_header_skipped(2, header_row=4))
    Skipped 2 rows above the header in row 4.
    """
    return f"Skipped {counted(count, 'row')} above the header in row {header_row}."


@message(Kind.READ, prominence=Prominence.DETAIL)
def blank_rows_skipped(count: int) -> str:
    """
    >>> print(blank_rows_skipped(1))
    Skipped 1 blank row.
    """
    return f"Skipped {counted(count, 'blank row')}."


@message(Kind.READ, prominence=Prominence.DETAIL)
def row_numbers_skipped() -> str:
    """
    >>> print(row_numbers_skipped())
    Skipped an unnamed column of row numbers.
    """
    return "Skipped an unnamed column of row numbers."


@message(Kind.WARNING)
def notes_or_totals_left_out(count: int, first_rows: list[int], first_labels: list[str]) -> str:
    """
    >>> print(notes_or_totals_left_out(3, [14, 15], ["Total", "Source: ONS"]).about("f.csv"))
    f.csv: left out as notes or totals: row 14 ("Total"), row 15 ("Source: ONS") and 1 more.
    """
    shown = [f'row {row} ("{label}")' for row, label in zip(first_rows, first_labels, strict=True)]
    more = f" and {count - len(shown)} more" if count > len(shown) else ""
    return f"left out as notes or totals: {', '.join(shown)}{more}."


@message(Kind.WARNING)
def rows_with_too_few_cells(count: int, first_row: int) -> str:
    """
    >>> print(rows_with_too_few_cells(2, first_row=7).about("f.csv"))
    f.csv: 2 rows with too few cells, from row 7. The last columns count as missing there.
    """
    return (
        f"{counted(count, 'row')} with too few cells, from row {first_row}. "
        "The last columns count as missing there."
    )


@message(Kind.READ)
def percentages_divided(column: str) -> str:
    """
    >>> print(percentages_divided("growth"))
    Percentages in "growth" were divided by 100.
    """
    return f'Percentages in "{column}" were divided by 100.'


@message(Kind.LEFT_OUT, opening="Left out")
def netcdf_bounds_left_out(variables: list[str]) -> str:
    """
    >>> print(netcdf_bounds_left_out(["crs", "time_bnds"]))
    Left out the bounds and projections crs, time_bnds.
    """
    return f"the bounds and projections {', '.join(variables)}."


@message(Kind.ASSUMED)
def rows_in_folder_order() -> str:
    """
    >>> print(rows_in_folder_order())
    The rows are in the order of their folders, as no other was stored.
    """
    return "The rows are in the order of their folders, as no other was stored."


@message(Kind.READ)
def index_not_stored(index: str) -> str:
    """
    >>> print(index_not_stored("day"))
    The index "day" was not stored with these rows.
    """
    return f'The index "{index}" was not stored with these rows.'
