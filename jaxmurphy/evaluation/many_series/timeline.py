"""Lay each series' outcomes on regular time steps, and find how many each forecast could know.

The outcomes come from up to three sources: the history that the user gave, the rows of the
outcomes' table that nothing forecasts, and the cases themselves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import label_text
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.memory import require_memory
from jaxmurphy.cases.calendar import Step, are_period_codes, share_time_axis
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.history import History, Outcomes
from jaxmurphy.cases.validation import find_missing_value_codes, report_code
from jaxmurphy.errors import InputError
from jaxmurphy.messages.scale_messages import (
    describe_two_outcomes,
    forecast_origin_assumed,
    history_disagrees_with_outcomes,
    history_end_assumed,
    irregular_times_counted_as_steps,
)

# Series are worked on in chunks of about this many values, to bound the memory.
CHUNK = 2**18


class Timeline(NamedTuple):
    """A grid of outcomes, with a row for each series and a column for each time step.

    Each series starts in column 1. Column 0 is NaN, and stands for "nothing is known yet".
    """

    values: np.ndarray  # the grid, with NaN where an outcome is missing
    series: np.ndarray  # each case's row
    target: np.ndarray  # the column that each case forecasts
    last_known: np.ndarray  # the last column that was known at each case's origin
    names: pd.Series  # of the series
    notes: list[Diagnostic]  # on what was assumed in making the grid

    def last_known_outcomes(self, season: int) -> np.ndarray:
        """Return each case's last known outcome that lies whole seasons before its target.

        A missing outcome is replaced by the one a season earlier, and so on. If all are missing,
        the result is NaN.
        """
        seasons_from_target = (self.last_known - self.target) // season  # negative
        column = np.maximum(self.target + season * seasons_from_target, 0)
        outcomes = self.values[self.series, column]

        def fill_from_earlier_seasons(rows: np.ndarray) -> np.ndarray:
            """Fill each NaN with the latest value at the same point of an earlier season."""
            padded = np.pad(rows, [(0, 0), (0, -rows.shape[1] % season)], constant_values=np.nan)
            cycles = padded.reshape(len(rows), -1, season)
            cycle_if_known = np.where(np.isnan(cycles), 0, np.arange(cycles.shape[1])[:, None])
            last_known_cycle = np.maximum.accumulate(cycle_if_known, axis=1)
            return np.take_along_axis(cycles, last_known_cycle, axis=1).reshape(len(rows), -1)

        is_missing = np.isnan(outcomes)
        if is_missing.any():
            outcomes[is_missing] = self._transform_and_look_up(
                fill_from_earlier_seasons, self.series[is_missing], column[is_missing]
            )
        return outcomes

    def at_same_point_of_season(self, season: int) -> "Timeline":
        """Return a timeline on which each case sees only steps whole seasons before its target.

        Each series becomes one row for each point of the season, with a column for each season.
        """
        n_steps = self.values.shape[1]
        # A blank season goes in front, so that column 0 still stands for "nothing is known yet".
        padded = np.pad(self.values, [(0, 0), (season, -n_steps % season)], constant_values=np.nan)
        by_point = padded.reshape(len(padded), -1, season).swapaxes(1, 2)
        point = self.target % season
        return self._replace(
            values=by_point.reshape(len(padded) * season, -1),
            series=self.series * np.int64(season) + point,
            target=self.target // season + 1,
            last_known=(self.last_known - point) // season + 1,
            names=self.names.repeat(season),
        )

    def sum_known_changes(self, season: int) -> np.ndarray:
        """Sum up the changes over one season that each case's series had shown by its origin.

        Returns:
            An array of shape (3, cases): the number of changes, the sum of their absolute values,
            and the sum of their squares. A change to or from a missing outcome does not count.
        """

        def accumulate_changes(rows: np.ndarray) -> np.ndarray:
            """Return the three running sums along each row, on a new first axis."""
            sizes = np.abs(rows[:, season:] - rows[:, :-season])
            is_known = sizes >= 0
            sizes[~is_known] = 0
            sums = np.zeros((3, *rows.shape))
            sums[0, :, season:] = is_known
            sums[1, :, season:] = sizes
            sums[2, :, season:] = sizes**2
            return np.cumsum(sums, axis=-1, out=sums)

        return self._transform_and_look_up(accumulate_changes, self.series, self.last_known)

    def _transform_and_look_up(
        self, transform: Callable[[np.ndarray], np.ndarray], series: np.ndarray, column: np.ndarray
    ) -> np.ndarray:
        """Return `transform(self.values)[..., series, column]`, a few rows of the grid at a time.

        `transform` must treat each row apart, and must not look ahead to later columns.
        """
        rows_per_chunk = max(CHUNK // self.values.shape[1], 1)
        order = np.argsort(series, kind="stable")
        needed_rows, row_of_case = np.unique(series[order], return_inverse=True)
        chunk_starts = np.arange(0, len(needed_rows), rows_per_chunk)
        cases_by_chunk = np.split(order, np.searchsorted(row_of_case, chunk_starts[1:]))
        looked_up = []
        for start, cases in zip(chunk_starts, cases_by_chunk, strict=True):
            rows = needed_rows[start : start + rows_per_chunk]
            transformed = transform(self.values[rows, : column[cases].max() + 1])
            looked_up.append(transformed[..., np.searchsorted(rows, series[cases]), column[cases]])
        return np.concatenate(looked_up, axis=-1)[..., np.argsort(order)]


def build_timeline(cases: Cases, horizon: int | None) -> Timeline:
    """Put all known outcomes of the cases' series on one grid, and place each case on it.

    `horizon` is how many steps ahead each forecast was made. It is used only if the cases have no
    origins.

    Raises:
        InputError: if the outcomes have no order in time, or a series has two for one time.
    """
    history = cases.history
    if not isinstance(history, History):
        raise InputError(f"the series' earlier outcomes cannot be put in order: {history}")
    case_outcomes, given_history = history.case_outcomes, history.given
    n_series = len(history.names)
    notes = []

    # `positions` holds an array for each source, with the step at which each of its values lies.
    sources = [
        source
        for source in (given_history, history.unmatched)
        if source is not None and source.has_comparable_times(case_outcomes)
    ]
    sources.append(case_outcomes)
    step, positions = _count_steps(sources)
    if step is None and len(case_outcomes.times) > 1:
        notes.append(irregular_times_counted_as_steps())
    first_step = _find_first_steps(sources, positions, n_series)

    if given_history is not None and not given_history.has_comparable_times(case_outcomes):
        history_positions = _place_just_before(given_history, first_step)
        sources.insert(0, given_history)
        positions.insert(0, history_positions)
        history_start = _minimum_by_series(given_history.series, history_positions, n_series)
        first_step = np.minimum(first_step, history_start)
        notes.append(history_end_assumed())

    for source, source_positions in zip(sources, positions, strict=True):
        source_positions -= (first_step - 1)[source.series]  # each series now starts in column 1
    for source in sources[:-1]:
        _warn_of_missing_value_codes(history, source)
    values = _fill_grid(history, sources, positions)
    target = positions[-1]

    if history.origins is None and (horizon is not None or not cases.timing.one_window):
        last_known, lead_notes = _last_known_from_leads(cases, history, target, horizon)
        notes += lead_notes
    else:
        last_known = _last_known_from_origins(history, step, target)
    rows = history.numbers[cases.numbers]
    return Timeline(
        values=values,
        series=case_outcomes.series[rows],
        target=target[rows],
        last_known=np.maximum(last_known[rows], 0),
        names=history.names,
        notes=notes,
    )


def _minimum_by_series(series: np.ndarray, values: np.ndarray, n_series: int) -> np.ndarray:
    """Return the least of each series' whole-number values, or 2**40 for a series with none."""
    minima = np.full(n_series, 2**40)
    np.minimum.at(minima, series, values)
    return minima


def _find_first_steps(
    sources: list[Outcomes], positions: list[np.ndarray], n_series: int
) -> np.ndarray:
    """Return the earliest step at which each series has a value in any of the sources."""
    first_by_source = [
        _minimum_by_series(source.series, source_positions, n_series)
        for source, source_positions in zip(sources, positions, strict=True)
    ]
    return np.min(first_by_source, axis=0)


def _place_just_before(undated: Outcomes, first_step: np.ndarray) -> np.ndarray:
    """Return a step for each value of a history whose times cannot be compared with the cases'.

    Each series' history is shifted so that it ends one step before that series' `first_step`.
    """
    _, (positions,) = _count_steps([undated])
    last_step = -_minimum_by_series(undated.series, -positions, len(first_step))
    positions += (first_step - 1 - last_step)[undated.series]
    return positions


def _count_steps(sources: list[Outcomes]) -> tuple[Step | None, list[np.ndarray]]:
    """Return the usual time step, and for each source the time of each value in whole steps.

    The step is that of the longest series, and other times are rounded to the nearest step. If the
    times have no regular step, the step is None and a time is replaced by its rank among all times.
    """
    longest_times = _times_of_longest_series(sources)
    all_times = sources[0].times.append([x.times for x in sources[1:]]).unique().sort_values()
    step = Step.between(longest_times if len(longest_times) > 1 else all_times)
    if step is not None and not are_period_codes(all_times):
        is_monthly = step.base == "month" and step.size == 1
        phase = 0 if is_monthly else step.positions(longest_times[:1])[0]

        def round_to_steps(times: pd.Index) -> np.ndarray:
            """Return the number of the step that lies nearest to each time."""
            return np.floor(step.positions(times) - phase + 0.5).astype(np.int64)

        if np.diff(round_to_steps(longest_times)).all():  # no two of them fall on one step
            return step, [round_to_steps(x.times)[x.at] for x in sources]
    return None, [all_times.get_indexer(x.times).astype(np.int64)[x.at] for x in sources]


def _times_of_longest_series(sources: list[Outcomes]) -> pd.Index:
    """Return, in order, the distinct times of the longest series that any one source holds."""
    counts_by_source = [np.bincount(source.series) for source in sources]
    # The cases may repeat a time, so a series is no longer than its source has distinct times.
    lengths = [
        min(counts.max(), len(source.times))
        for source, counts in zip(sources, counts_by_source, strict=True)
    ]
    chosen = int(np.argmax(lengths))
    source, longest_series = sources[chosen], counts_by_source[chosen].argmax()
    return source.times[np.unique(source.at[source.series == longest_series])]


def _fill_grid(history: History, sources: list[Outcomes], columns: list[np.ndarray]) -> np.ndarray:
    """Return the grid of series by steps, with each source's values written in its `columns`.

    If two sources disagree about a value, the later source wins, with a warning. The cases' own
    outcomes come last, but one that is missing does not overwrite the history.

    Raises:
        InputError: if one source has two different values for the same series and time.
    """
    n_series = len(history.names)
    n_steps = max(int(x.max()) for x in columns) + 1
    require_memory(8 * n_series * n_steps, f"a history of {n_steps:,} steps")
    grid = np.full(n_series * n_steps, np.nan)
    for source, column in zip(sources, columns, strict=True):
        cells = source.series * np.int64(n_steps) + column
        if source is not sources[0]:
            _warn_if_sources_disagree(history, source, earlier_values=grid[cells])
        rows = (
            np.flatnonzero(np.isfinite(source.values))
            if source is history.case_outcomes
            else slice(None)
        )
        grid[cells[rows]] = source.values[rows]
        _require_one_outcome_per_time(history, source, stored_values=grid[cells])
    return grid.reshape(n_series, n_steps)


def _warn_of_missing_value_codes(history: History, source: Outcomes) -> None:
    """Warn if some earlier outcomes seem to be a code, such as −999, for a missing value."""
    suspects = find_missing_value_codes(source.values)
    if suspects.size:
        series, time = _name_series_and_time(history, source, suspects[0])
        warn(report_code(source.values, suspects[0], f'the history of "{series}" at {time}'))


def _warn_if_sources_disagree(
    history: History, source: Outcomes, earlier_values: np.ndarray
) -> None:
    """Warn if values of `source` differ from those that earlier sources gave for the same cells."""
    rows = _find_differences(source.values, earlier_values)
    if rows.size:
        first = rows[0]
        series, time = _name_series_and_time(history, source, first)
        in_history, in_outcomes = float(earlier_values[first]), float(source.values[first])
        warn(history_disagrees_with_outcomes(len(rows), in_history, in_outcomes, series, time))


def _require_one_outcome_per_time(
    history: History, source: Outcomes, stored_values: np.ndarray
) -> None:
    """Raise if a value of `source` is not what its cell now holds, since another overwrote it."""
    rows = _find_differences(source.values, stored_values)
    if rows.size:
        first = rows[0]
        series, time = _name_series_and_time(history, source, first)
        example = describe_two_outcomes(stored_values[first], source.values[first], series, time)
        raise InputError(
            f"one series has two outcomes for one time: {example}. Name what tells the series "
            "apart with --series (series= in Python), and any origin with --origin."
        )


def _find_differences(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return where two arrays differ by over one part in a million. A NaN differs from nothing."""
    rows = np.flatnonzero(values != others)
    return rows[np.abs(values[rows] - others[rows]) > 1e-6 * np.abs(others[rows])]


def _name_series_and_time(history: History, source: Outcomes, row: int) -> tuple[str, str]:
    """Return the series' name and the time of one value of `source`, as a message shows them."""
    return str(history.names.iloc[source.series[row]]), label_text(source.times[source.at[row]])


def _last_known_from_leads(
    cases: Cases, history: History, target: np.ndarray, horizon: int | None
) -> tuple[np.ndarray, list[Diagnostic]]:
    """Return the last column that each forecast could know, for cases that have no origins.

    If the cases have whole-number leads, of which the longest is the horizon, each forecast was
    made that many steps before its `target`, and at least one. Otherwise every forecast is taken to
    be made one horizon ahead, and a note that says so is returned too.
    """
    steps_ahead = horizon or cases.timing.horizon or 1
    last_known = target - steps_ahead
    leads = cases.label_columns.get("lead")
    if leads and leads.values.dtype.kind == "i" and leads.values.max() == steps_ahead:
        rows = history.numbers[cases.numbers]
        last_known[rows] = target[rows] - np.maximum(leads.values.to_numpy(), 1)
        return last_known, []
    return last_known, [forecast_origin_assumed(int(steps_ahead))]


def _last_known_from_origins(history: History, step: Step | None, target: np.ndarray) -> np.ndarray:
    """Return the last column that each forecast could know, from its origin.

    That column lies before every `target` that is forecast from the same origin in that series. If
    the origins are times, and not just numbers of folds, it is also no later than the origin. With
    no origins, all of a series' forecasts are taken to share one.
    """
    outcomes, origins = history.case_outcomes, history.origins
    path_keys = [outcomes.series] if origins is None else [outcomes.series, origins]
    before_first_target = pd.Series(target).groupby(path_keys).transform("min").to_numpy() - 1
    target_times = outcomes.times.to_numpy()[outcomes.at]
    if origins is None or not share_time_axis(origins, target_times):
        return before_first_target
    if step is None:  # the columns are ranks of times
        origin_rank = outcomes.times.searchsorted(origins, "right") - 1
        return np.minimum(before_first_target, target - outcomes.at + origin_rank)
    distance = step.positions(target_times) - step.positions(origins)
    steps_ahead = np.ceil(distance - 1e-6).astype(np.int64)
    if step.base != "number":
        # Positions ignore the day of the month, so that many steps back may be after the origin.
        steps_ahead += step.added(target_times, -steps_ahead) > origins
    return np.minimum(before_first_target, target - steps_ahead)
