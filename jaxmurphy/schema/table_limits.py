"""Tables that are too large are refused before the work starts, with what would fit."""

from pathlib import Path

from jaxmurphy._utils.formatting import counted, figure, option
from jaxmurphy._utils.memory import BASE, require_memory
from jaxmurphy.cases.read_options import ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.parquet_feather_stata import Unread
from jaxmurphy.io.paths import OVERHEAD
from jaxmurphy.io.table import Table, matches, normalize_name

MOST_ROWS = 500_000_000

# What a whole evaluation takes for each cell, as measured on the benchmarks' two large inputs.
CELL_BYTES = 38


def require_room_to_read(files: list[Path]) -> None:
    """Each file is checked as it is opened, and this checks their sum."""
    if len(files) > 1:
        require_memory(
            BASE + OVERHEAD * sum(x.stat().st_size for x in files if x.is_file()),
            f"reading {counted(len(files), 'file')}",
            advice=lambda share: f"At most {int(share * len(files)):,} of them would fit.",
        )


def require_room_for(parts: list[Table], options: ReadOptions) -> None:
    rows, columns = sum(map(len, parts)), parts[0].without(options.ignore or []).columns
    if rows > MOST_ROWS:
        raise InputError(f"there are {rows:,} rows, and the limit is {MOST_ROWS:,}.")
    if options.where or options.forecasts or options.columns:  # which may keep very little
        return

    def advice(share: float) -> str:
        fitting = int(float(figure(0.95 * share * rows, 2)))
        return f"About {fitting:,} rows would fit; or leave out columns, with {option('ignore')}."

    work = f"{counted(rows, 'row')} of {counted(len(columns), 'column')}"
    require_memory(BASE + CELL_BYTES * rows * len(columns), work, advice=advice)


def unwanted(options: ReadOptions) -> Unread:
    """The columns that are ignored, unless another option needs them."""
    on = options.on if isinstance(options.on, dict) else {}
    named = [*options.role_columns(), options.model, options.value, options.benchmark, *on]
    conditions = [normalize_name(text) for text in options.where or []]

    def among(names: list[str]) -> list[str]:
        ignored = {x for pattern in options.ignore or [] for x in matches(names, pattern)}
        needed = {x for name in named if name is not None for x in matches(names, name)}
        needed |= {x for x in names if any(normalize_name(x) in text for text in conditions)}
        return [name for name in names if name in ignored - needed]

    return among
