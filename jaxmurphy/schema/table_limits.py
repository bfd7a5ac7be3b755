"""Tables that are too large are refused before the work starts, with advice on what would fit."""

from collections.abc import Hashable
from pathlib import Path

from jaxmurphy._utils.formatting import counted, figure, option
from jaxmurphy._utils.memory import BASE_BYTES, require_memory
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.parquet_feather_stata import Unread
from jaxmurphy.io.paths import OVERHEAD
from jaxmurphy.io.table import Table, find_matching_names, normalize_name

MOST_ROWS = 500_000_000

# What a whole evaluation takes for each cell, as measured on the benchmarks' two large inputs.
CELL_BYTES = 38


def require_room_to_read(files: list[Path]) -> None:
    """Raise if several files together would not fit in memory. Each is also checked when opened."""
    if len(files) > 1:
        require_memory(
            BASE_BYTES + OVERHEAD * sum(file.stat().st_size for file in files if file.is_file()),
            f"reading {counted(len(files), 'file')}",
            advice=lambda share: f"At most {int(share * len(files)):,} of them would fit.",
        )


def require_room_to_evaluate(parts: list[Table], options: ReadOptions) -> None:
    """Raise if the tables have too many rows, or if evaluating them would not fit in memory.

    Memory is not checked if the options choose among rows or forecasts, as little may be left.
    """
    row_count = sum(map(len, parts))
    column_count = len(parts[0].without(options.ignore or []).columns)
    if row_count > MOST_ROWS:
        raise InputError(f"there are {row_count:,} rows, and the limit is {MOST_ROWS:,}.")
    if options.where or options.forecasts or options.columns:
        return

    def advise(share_that_fits: float) -> str:
        fitting = int(float(figure(0.95 * share_that_fits * row_count, 2)))
        return f"About {fitting:,} rows would fit; or leave out columns, with {option('ignore')}."

    work = f"{counted(row_count, 'row')} of {counted(column_count, 'column')}"
    require_memory(BASE_BYTES + CELL_BYTES * row_count * column_count, work, advice=advise)


def make_unread_selector(options: ReadOptions) -> Unread:
    """Return a function that picks, from a file's column names, those that need not be loaded.

    They are the columns that `ignore` matches, unless a role, the join or a filter needs them.
    """
    join_keys = options.on if isinstance(options.on, dict) else {}
    in_roles = [
        *options.role_columns(),
        options.model,
        options.value,
        options.benchmark,
        *join_keys,
    ]
    conditions = [normalize_name(text) for text in options.where or []]

    def is_filtered_on(name: str) -> bool:
        """Return whether a column's name occurs in the text of any `where` condition."""
        return any(normalize_name(name) in condition for condition in conditions)

    def select_unread(names: list[str]) -> list[str]:
        """Return those of a file's columns that are ignored, and that no option needs."""
        unread: set[Hashable] = set()
        for pattern in options.ignore or []:
            unread.update(find_matching_names(names, pattern))
        for column in in_roles:
            if column is not None:
                unread.difference_update(find_matching_names(names, column))
        return [name for name in names if name in unread and not is_filtered_on(name)]

    return select_unread
