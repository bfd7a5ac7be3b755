"""Each series' outcomes on regular steps, and how much of them each case could know."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import counted, figures, label_text
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.memory import require_memory
from jaxmurphy.cases.calendar import Step, are_period_codes, on_one_scale
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.history import History, Outcomes
from jaxmurphy.errors import InputError

# Series are worked on in chunks of about this many values.
CHUNK = 2**18


class Timeline(NamedTuple):
    values: np.ndarray  # a row for each series and a column for each step. The first is NaN.
    series: np.ndarray  # each case's row
    target: np.ndarray  # its column
    known: np.ndarray  # the last column that was known at its origin
    names: pd.Series
    step: Step | None
    notes: list[str]

    def latest(self, season: int) -> np.ndarray:
        """Each case's last known outcome that lies a whole number of seasons before its target."""
        column = np.maximum(self.target + season * ((self.known - self.target) // season), 0)
        found = self.values[self.series, column]

        def carried_forward(rows: np.ndarray) -> np.ndarray:
            padded = np.pad(rows, [(0, 0), (0, -rows.shape[1] % season)], constant_values=np.nan)
            cycles = padded.reshape(len(rows), -1, season)
            places = np.where(np.isnan(cycles), 0, np.arange(cycles.shape[1])[:, None])
            last = np.maximum.accumulate(places, axis=1)
            return np.take_along_axis(cycles, last, axis=1).reshape(len(rows), -1)

        if (gaps := np.isnan(found)).any():
            found[gaps] = self._gathered(carried_forward, self.series[gaps], column[gaps])
        return found

    def changes(self, season: int) -> np.ndarray:
        """The count of the known changes over a season, and the sums of their sizes and squares."""

        def running_sums(rows: np.ndarray) -> np.ndarray:
            sums = np.zeros((3, *rows.shape))
            sizes = np.abs(rows[:, season:] - rows[:, :-season])
            sums[0, :, season:] = known = sizes >= 0
            sizes[~known] = 0
            sums[1, :, season:], sums[2, :, season:] = sizes, sizes**2
            return np.cumsum(sums, axis=-1, out=sums)

        return self._gathered(running_sums, self.series, self.known)

    def _gathered(
        self, work: Callable[[np.ndarray], np.ndarray], series: np.ndarray, column: np.ndarray
    ) -> np.ndarray:
        """What some work on the rows of these series gives in these columns."""
        order, size = np.argsort(series, kind="stable"), max(CHUNK // self.values.shape[1], 1)
        rows, place = np.unique(series[order], return_inverse=True)
        chunks = np.split(order, np.searchsorted(place, np.arange(size, len(rows), size)))
        found = []
        for start, cases in zip(range(0, len(rows), size), chunks, strict=True):
            own = rows[start : start + size]
            result = work(self.values[own, : column[cases].max() + 1])
            found.append(result[..., np.searchsorted(own, series[cases]), column[cases]])
        return np.concatenate(found, axis=-1)[..., np.argsort(order)]


def timeline_of(cases: Cases, horizon: int | None) -> Timeline:
    if not isinstance(history := cases.history, History):
        raise InputError(f"the series' earlier outcomes cannot be put in order: {history}")
    own, given, notes = history.own, history.given, list[str]()
    dated = [x for x in (given, history.unmatched) if x is not None and x.is_dated_like(own)]
    sources = [*dated, own]
    step, places = _on_steps(sources)
    if step is None and len(own.times) > 1:
        notes.append("The times lie on no regular steps, so each next one counts as a step.")
    count = len(history.names)
    first = np.min([_least(x.series, at, count) for x, at in zip(sources, places, strict=True)], 0)
    if given is not None and not given.is_dated_like(own):
        at = _on_steps([given])[1][0]
        at += (first - 1 + _least(given.series, -at, count))[given.series]
        sources, places = [given, *sources], [at, *places]
        first = np.minimum(first, _least(given.series, at, count))
        notes.append("Each history was taken to end one step before its series' first outcome.")

    for source, at in zip(sources, places, strict=True):
        at -= (first - 1)[source.series]
    values, target = _filled(history, sources, places), places[-1]
    known = _last_known(cases, history, step, target, horizon, notes)
    rows = history.numbers[cases.numbers]
    series, known = own.series[rows], np.maximum(known[rows], 0)
    return Timeline(values, series, target[rows], known, history.names, step, notes)


def _least(series: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    least = np.full(count, 2**40)
    np.minimum.at(least, series, values)
    return least


def _on_steps(sources: list[Outcomes]) -> tuple[Step | None, list[np.ndarray]]:
    """The usual step of the longest series, and each value's time in those; or else its rank."""
    counts = [np.bincount(x.series) for x in sources]
    longest = max(range(len(sources)), key=lambda i: min(counts[i].max(), len(sources[i].times)))
    source = sources[longest]
    times = source.times[np.unique(source.at[source.series == counts[longest].argmax()])]
    every = sources[0].times.append([x.times for x in sources[1:]]).unique().sort_values()
    step = Step.between(times if len(times) > 1 else every)
    if step is not None and not are_period_codes(every):
        phase = 0 if step.base == "month" and step.size == 1 else step.positions(times[:1])[0]

        def steps(times: pd.Index) -> np.ndarray:
            return np.floor(step.positions(times) - phase + 0.5).astype(np.int64)

        if np.diff(steps(times)).all():
            return step, [steps(x.times)[x.at] for x in sources]
    return None, [every.get_indexer(x.times).astype(np.int64)[x.at] for x in sources]


def _filled(history: History, sources: list[Outcomes], columns: list[np.ndarray]) -> np.ndarray:
    """Where the history and the outcomes differ, the outcomes count."""
    shape = len(history.names), max(int(x.max()) for x in columns) + 1
    require_memory(8 * shape[0] * shape[1], f"a history of {shape[1]:,} steps")
    values = np.full(shape[0] * shape[1], np.nan)
    for source, column in zip(sources, columns, strict=True):
        cells, rows = source.series * np.int64(shape[1]) + column, slice(None)
        if source is history.own:
            rows = np.flatnonzero(np.isfinite(source.values))  # type: ignore[assignment]
        if source is not sources[0] and (odd := _differ(source, values[cells])):
            warn(
                f"the history and the outcomes differ in {counted(len(odd), 'value')}, such as "
                f"{_both(history, source, odd[0], values[cells[odd[0]]])}. The outcomes were taken."
            )
        values[cells[rows]] = source.values[rows]
        if odd := _differ(source, values[cells]):
            raise InputError(
                f"one series has two outcomes for one time: "
                f"{_both(history, source, odd[0], values[cells[odd[0]]])}. Name what tells the "
                "series apart with --series (series= in Python), and any origin with --origin."
            )
    return values.reshape(shape)


def _differ(source: Outcomes, others: np.ndarray) -> list[int]:
    rows = np.flatnonzero(source.values != others)
    return rows[np.abs(source.values[rows] - others[rows]) > 1e-6 * np.abs(others[rows])].tolist()


def _both(history: History, source: Outcomes, row: int, other: float) -> str:
    name, time = history.names.iloc[source.series[row]], label_text(source.times[source.at[row]])
    return f'{" and ".join(figures(other, source.values[row]))} for "{name}" at {time}'


def _last_known(
    cases: Cases,
    history: History,
    step: Step | None,
    target: np.ndarray,
    horizon: int | None,
    notes: list[str],
) -> np.ndarray:
    """No later than the origin, and before anything that is forecast from it."""
    own, origins = history.own, history.origins
    if origins is None and not (horizon is None and cases.timing.one_window):
        ahead = horizon or cases.timing.horizon or 1
        lead, known = cases.label_columns.get("lead"), target - ahead
        if lead and lead.values.dtype.kind == "i" and lead.values.max() == ahead:
            rows = history.numbers[cases.numbers]
            known[rows] = target[rows] - np.maximum(lead.values.to_numpy(), 1)
        else:
            notes.append(
                f"With no origin known, each forecast is taken to be made {counted(ahead, 'step')} "
                "ahead. If that is wrong, give --horizon or --origin."
            )
        return known
    paths = [own.series] if origins is None else [own.series, origins]
    known = pd.Series(target).groupby(paths).transform("min").to_numpy() - 1
    times = own.times.to_numpy()[own.at]
    if origins is None or not on_one_scale(origins, times):
        return known
    if step is None:
        return np.minimum(known, target - own.at + own.times.searchsorted(origins, "right") - 1)
    ahead = np.ceil(step.positions(times) - step.positions(origins) - 1e-6).astype(np.int64)
    if step.base != "number":
        ahead += step.added(times, -ahead) > origins
    return np.minimum(known, target - ahead)
