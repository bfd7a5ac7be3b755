"""Opening the sources, whether they are frames, files, folders or a forecast hub."""

import json
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from jaxmurphy._utils.formatting import quoted
from jaxmurphy._utils.parallel import SMALLEST, thread_map
from jaxmurphy._utils.progress import report_each
from jaxmurphy.cases.containers import as_frame, as_series
from jaxmurphy.cases.read_options import FileOptions, ReadOptions
from jaxmurphy.errors import InputError
from jaxmurphy.io.frame_table import FrameTable
from jaxmurphy.io.paths import find_files, model_names, read_bytes
from jaxmurphy.io.read_table import open_table
from jaxmurphy.io.table import Table
from jaxmurphy.schema.table_limits import (
    make_unread_selector,
    require_room_to_evaluate,
    require_room_to_read,
)


class Hub(NamedTuple):
    """Where a forecast hub keeps its files, and what its `hub-config` says, if it has one."""

    root: Path
    forecasts: Path  # the folder that has a subfolder for each model
    origin: str | None = None  # the column that `round_id` names
    lead_unit: str | None = None
    date_column: str | None = None  # of the outcomes
    categories: tuple[tuple[list[Any], bool], ...] = ()  # each task's, and whether they are ordered


class Sources(NamedTuple):
    """The tables as they were opened, before anything is known of their columns."""

    parts: list[Table]  # the forecasts: a table for each file, or the one frame
    outcomes: Table | None = None
    models: list[str] | None = None  # each part's name, if each could be a model
    hub: Hub | None = None
    outcome_file: str | None = None  # the path that was given, or that a hub has
    history: Table | None = None


def open_sources(
    source: object, outcomes: object, history: object, options: ReadOptions
) -> Sources:
    """Open the forecasts, and any tables of outcomes and of history.

    Each is read from its path in `options` if it has one there, and is otherwise the frame that is
    given. A hub supplies its own file of outcomes, unless `outcomes` is given.
    """
    hub = find_hub(options.files) if options.recognise else None
    outcome_file = options.outcome_file
    if hub and outcomes is None:
        outcome_file = str(_find_hub_outcomes(hub))
    files = find_files([str(hub.forecasts)] if hub else options.files, outcome_file)
    if options.history_file is not None and len(files) > 1:
        files = [file for file in files if file.resolve() != Path(options.history_file).resolve()]
    parts = _open_forecast_files(files, options)
    if not parts:
        parts = [open_frame("source", source, "the table", options.file_options)]
    require_room_to_evaluate(parts, options)
    models = model_names(files) if len(files) > 1 else None
    if hub:
        models = [file.parent.name.removeprefix("model_id=") for file in files]

    outcome_table: Table | None = None
    if outcome_file is not None:
        outcome_table = _open_outcome_file(Path(outcome_file), options)
    elif outcomes is not None:
        outcome_table = open_frame(
            "outcomes", outcomes, "the table of outcomes", options.outcome_file_options
        )
    return Sources(parts, outcome_table, models, hub, outcome_file, _open_history(history, options))


def _open_forecast_files(files: list[Path], options: ReadOptions) -> list[Table]:
    """Open the files in threads, after checking that they fit in memory together."""
    require_room_to_read(files)
    unread = make_unread_selector(options) if len(files) == 1 else None
    open_file = partial(open_table, file_options=options.file_options, unread=unread)
    tables = thread_map(open_file, files, SMALLEST, 1)
    return list(report_each("Reading files", tables, len(files)))


def _open_history(history: object, options: ReadOptions) -> Table | None:
    """Open the history's file or frame, if there is one.

    Its numbers and dates are read as the outcomes' are, but its sheet, separator and header row are
    detected anew.
    """
    file_options = replace(
        options.outcome_file_options, sheet=None, separator=None, header_row=None
    )
    if options.history_file is not None:
        return open_table(Path(options.history_file), file_options)
    if history is not None:
        return open_frame("history", history, "the history", file_options)
    return None


def open_frame(keyword: str, source: object, name: str, file_options: FileOptions) -> FrameTable:
    """Wrap a frame of pandas, polars, Arrow or xarray as a table that messages call `name`.

    `keyword` is the argument that it was given as. Outcomes or a history may also be one series.
    """
    if keyword in ("outcomes", "history"):
        series = as_series(source)
        if isinstance(series, pd.Series):
            source = series.to_frame("outcome" if series.name is None else series.name)
    frame = as_frame(source)
    if frame is None:
        raise InputError(
            f"{keyword} must be a path, or a table of pandas, polars, Arrow or xarray, "
            f"got {type(source).__name__}."
        )
    return FrameTable.of(frame, name, file_options)


def _open_outcome_file(path: Path, options: ReadOptions) -> Table:
    """Open the file of outcomes, trying the forecasts' separator first if only that was given.

    That separator is kept if it yields the outcome's column, or several columns if none is named.
    """
    file_options = options.outcome_file_options
    separator = options.file_options.separator
    if separator is not None and file_options.separator is None:
        with suppress(InputError):
            table = open_table(path, replace(file_options, separator=separator))
            if table.has(options.outcome) or (options.outcome is None and len(table.columns) > 1):
                return table
    return open_table(path, file_options)


def find_hub(paths: tuple[str, ...]) -> Hub | None:
    """Return the folders and settings of the forecast hub that `paths` names, or None if none.

    A hub is a repository that collects many models' forecasts in a standard layout. There must be
    just one path, which is the hub's root or its folder of forecasts. That folder is the one that
    the hub's admin.json names, or else "model-output" or "data-processed".
    """
    if len(paths) != 1:
        return None
    given = Path(paths[0])
    if not given.is_dir():
        return None
    for root in given, given.resolve().parent:
        configured = _read_hub_config(root, "admin").get("model_output_dir")
        folders = (
            [configured] if isinstance(configured, str) else ["model-output", "data-processed"]
        )
        for folder in folders:
            if root is given and (root / folder).is_dir():
                return _describe_hub(root, root / folder)
            if (root / folder).resolve() == given.resolve():
                return _describe_hub(root, given)
        if configured is not None and root is given:
            admin_file = root / "hub-config" / "admin.json"
            raise InputError(f'{admin_file}: there is no folder "{configured}".')
    return None


def _describe_hub(root: Path, forecasts: Path) -> Hub:
    """Read the config files of a forecast hub, a repository of many models' forecasts.

    `root` is its top folder, and `forecasts` is its folder of models. The column that says when
    forecasts were made, and the unit of their horizons, are taken only if all submission rounds
    that state them agree.
    """
    origins = set()
    units = set()
    categories = []
    try:
        for hub_round in _read_hub_config(root, "tasks").get("rounds", []):
            if hub_round.get("round_id_from_variable"):
                origins.add(hub_round["round_id"])
            for task in hub_round.get("model_tasks", []):
                units |= {target.get("time_unit") for target in task.get("target_metadata", [])}
                if "pmf" in task.get("output_type", {}):
                    categories.append(_read_task_categories(task))
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{root / 'hub-config' / 'tasks.json'} is not a hub's tasks.") from None
    units.discard(None)
    return Hub(
        root,
        forecasts,
        origin=origins.pop() if len(origins) == 1 else None,
        lead_unit=units.pop() if len(units) == 1 else None,
        date_column=_read_hub_config(root, "target-data").get("date_col"),
        categories=tuple(categories),
    )


def _read_task_categories(task: dict[str, Any]) -> tuple[list[Any], bool]:
    """Return the category labels of one task in a hub's tasks.json, and whether they are ordered.

    Labels that are split into required and optional ones have no single order.
    """
    labels = task["output_type"]["pmf"].get("output_type_id") or {}
    required = labels.get("required") or []
    optional = labels.get("optional") or []
    target_types = {target.get("target_type") for target in task.get("target_metadata", [])}
    has_ordered_target = bool(target_types & {"ordinal", "discrete", "date"})
    return [*required, *optional], has_ordered_target and not (required and optional)


def _read_hub_config(root: Path, name: str) -> dict[str, Any]:
    """Return the contents of a hub's `hub-config/<name>.json`, or {} if there is no such file."""
    path = root / "hub-config" / f"{name}.json"
    if not path.is_file():
        return {}
    try:
        return dict(json.loads(read_bytes(path, str(path))))
    except (ValueError, TypeError) as error:
        raise InputError(f"{path} is not a JSON object: {error}.") from None


def _find_hub_outcomes(hub: Hub) -> Path:
    """Return a hub's file of outcomes: its oracle output, its time series, or its only target data.

    Raises:
        InputError: if it has none of those.
    """
    folder = hub.root / "target-data"
    for pattern in "oracle-output*", "time-series*":
        standard_files = sorted(folder.glob(pattern))
        if standard_files:
            return standard_files[0]
    files: list[Path] = []
    if folder.is_dir():
        with suppress(InputError):
            files = find_files([str(folder)])
    if len(files) == 1:
        return files[0]
    candidates = f" It could be {quoted(file.name for file in files)}." if files else ""
    example = ["--outcome-file", files[0]] if files else []
    raise InputError(
        f"this hub has no {folder / 'oracle-output'}.csv or time-series.csv.{candidates} Name its "
        "file of outcomes with --outcome-file (outcomes= in Python)."
    ).suggesting(*example)
