"""Opening the sources, whether they are frames, files, folders or a hub."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from jaxmurphy._utils.formatting import quoted
from jaxmurphy._utils.parallel import SMALLEST, thread_map
from jaxmurphy._utils.progress import counting
from jaxmurphy.cases.containers import as_frame, as_series
from jaxmurphy.cases.read_options import FileOptions, ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.frame_table import FrameTable
from jaxmurphy.io.paths import find_files, model_names, read_bytes
from jaxmurphy.io.read_table import open_table
from jaxmurphy.io.table import Table
from jaxmurphy.schema.table_limits import require_room_for, require_room_to_read, unwanted


class Hub(NamedTuple):
    """Where a hub keeps its files, and what its `hub-config` says, if it has one."""

    root: Path
    forecasts: Path
    origin: str | None = None  # the column that `round_id` names
    lead_unit: str | None = None
    date_column: str | None = None  # of the outcomes
    categories: tuple[tuple[list[Any], bool], ...] = ()  # each task's, and whether they are ordered


class Sources(NamedTuple):
    parts: list[Table]
    outcomes: Table | None = None
    models: list[str] | None = None  # each part's name, if each could be a model
    hub: Hub | None = None
    outcome_file: str | None = None
    history: Table | None = None


def open_sources(source: Any, outcomes: Any, history: Any, options: ReadOptions) -> Sources:
    hub, outcome_file = find_hub(options.files) if options.recognise else None, options.outcome_file
    if hub and outcomes is None:
        outcome_file = str(_target_data(hub))
    files = find_files([str(hub.forecasts)] if hub else options.files, outcome_file)
    if options.history_file is not None and files[1:]:
        files = [x for x in files if x.resolve() != Path(options.history_file).resolve()]
    require_room_to_read(files)
    unread = unwanted(options) if len(files) == 1 else None
    opened = thread_map(
        partial(open_table, file_options=options.file_options, unread=unread), files, SMALLEST, 1
    )
    parts: list[Table] = list(counting("Reading files", opened, len(files)))
    parts = parts or [open_frame("source", source, "the table", options.file_options)]
    require_room_for(parts, options)
    models = model_names(files) if len(files) > 1 else None
    if hub:
        models = [file.parent.name.removeprefix("model_id=") for file in files]
    truth: Table | None = None
    if outcome_file is not None:
        truth = _open_outcomes(Path(outcome_file), options)
    elif outcomes is not None:
        truth = open_frame(
            "outcomes", outcomes, "the table of outcomes", options.outcome_file_options
        )
    as_written = replace(options.outcome_file_options, sheet=None, separator=None, header_row=None)
    if options.history_file is not None:
        history = open_table(Path(options.history_file), as_written)
    elif history is not None:
        history = open_frame("history", history, "the history", as_written)
    return Sources(parts, truth, models, hub, outcome_file, history)


def open_frame(role: str, source: Any, name: str, file_options: FileOptions) -> FrameTable:
    if role in ("outcomes", "history") and isinstance(series := as_series(source), pd.Series):
        source = series.to_frame("outcome" if series.name is None else series.name)
    if (frame := as_frame(source)) is None:
        raise InputError(
            f"{role} must be a path, or a table of pandas, polars, Arrow or xarray, "
            f"got {type(source).__name__}."
        )
    return FrameTable.of(frame, name, file_options)


def _open_outcomes(path: Path, options: ReadOptions) -> Table:
    own, separator = options.outcome_file_options, options.file_options.separator
    if separator is not None and own.separator is None:
        # The forecasts' separator is this file's too, if it brings out the outcome's column.
        with suppress(InputError):
            table = open_table(path, replace(own, separator=separator))
            if table.has(options.outcome) or (options.outcome is None and len(table.columns) > 1):
                return table
    return open_table(path, own)


def find_hub(paths: tuple[str, ...]) -> Hub | None:
    """If the one source is a hub, or its folder of forecasts."""
    if len(paths) != 1 or not (given := Path(paths[0])).is_dir():
        return None
    for root in given, given.resolve().parent:
        own = _config(root, "admin").get("model_output_dir")
        for name in [own] if isinstance(own, str) else ["model-output", "data-processed"]:
            if root is given and (root / name).is_dir():
                return _described(root, root / name)
            if (root / name).resolve() == given.resolve():
                return _described(root, given)
        if own is not None and root is given:
            raise InputError(f'{root / "hub-config" / "admin.json"}: there is no folder "{own}".')
    return None


def _described(root: Path, forecasts: Path) -> Hub:
    try:
        rounds = _config(root, "tasks").get("rounds", [])
        origins = {x["round_id"] for x in rounds if x.get("round_id_from_variable")}
        tasks = [task for x in rounds for task in x.get("model_tasks", [])]
        units = {x.get("time_unit") for task in tasks for x in task.get("target_metadata", [])}
        categories = tuple(_categories(x) for x in tasks if "pmf" in x.get("output_type", {}))
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{root / 'hub-config' / 'tasks.json'} is not a hub's tasks.") from None
    origin, unit = (x.pop() if len(x) == 1 else None for x in (origins, units - {None}))
    date_column = _config(root, "target-data").get("date_col")
    return Hub(root, forecasts, origin, unit, date_column, categories)


def _categories(task: dict[str, Any]) -> tuple[list[Any], bool]:
    """Labels that are split into required and optional ones have no one order."""
    ids = task["output_type"]["pmf"].get("output_type_id") or {}
    required, optional = (ids.get(name) or [] for name in ("required", "optional"))
    kinds = {x.get("target_type") for x in task.get("target_metadata", [])}
    is_ordered = bool(kinds & {"ordinal", "discrete", "date"}) and not (required and optional)
    return [*required, *optional], is_ordered


def _config(root: Path, name: str) -> dict[str, Any]:
    if not (path := root / "hub-config" / f"{name}.json").is_file():
        return {}
    try:
        return dict(json.loads(read_bytes(path, str(path))))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is not a JSON object: {error}.") from None


def _target_data(hub: Hub) -> Path:
    """The oracle's output; or else the time series; or else the only table there."""
    folder, found = hub.root / "target-data", list[Path]()
    for pattern in "oracle-output*", "time-series*":
        if named := sorted(folder.glob(pattern)):
            return named[0]
    if folder.is_dir():
        with suppress(InputError):
            found = find_files([str(folder)])
    if len(found) == 1:
        return found[0]
    candidates = f" It could be {quoted(x.name for x in found)}." if found else ""
    raise InputError(
        f"this hub has no {folder / 'oracle-output'}.csv or time-series.csv.{candidates} Name its "
        "file of outcomes with --outcome-file (outcomes= in Python)."
    ).suggesting(*(["--outcome-file", found[0]] if found else []))
