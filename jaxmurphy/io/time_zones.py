"""Convert times in zones to UTC, so that they can be sorted and matched."""

import re
from collections.abc import Callable
from datetime import timedelta, timezone, tzinfo
from difflib import get_close_matches
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxmurphy._utils.checks import require_type
from jaxmurphy._utils.formatting import option, quoted
from jaxmurphy.errors import InputError

# An offset such as "+02:00" or "utc-5". The groups are its sign, its hours and its minutes.
_OFFSET = r"(?:utc|gmt)?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?"
# A time with a zone after it, such as "2024-01-31T09:00Z" or "31/01/2024 09:00 +0100".
_TIME_WITH_ZONE = (
    r"(?i)^\s*(?P<clock>.*\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?|\d{4}-\d\d-\d\d(?:[ t]\d+)?) ?"
    r"(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?)(?:\[.+\]| utc)?\s*$"
)

# Given two lists of row positions, it tells whether they go through the same items, such as series,
# in the same order.
RowsRepeat = Callable[[np.ndarray, np.ndarray], bool]


class BadTimeLabel(Exception):
    """A label cannot be read as a time. Its table turns this into an error that names the cell."""

    def __init__(self, position: int, problem: str) -> None:
        super().__init__(position, problem)
        self.position = position  # among the labels that were being read
        self.problem = problem  # the rest of a sentence about the cell, such as "is not a date"


class ClockTimes(NamedTuple):
    """A column's times as a local clock shows them, and any offsets from UTC that they state."""

    times: pd.Series  # timestamps without zones; or numbers or labels, where they are no dates
    offsets: pd.Series | None = None  # NaT for a time that states none; None if no time does

    @classmethod
    def from_timestamps(cls, timestamps: pd.Series) -> "ClockTimes":
        """Split timestamps or dates, which may be in a zone, into local times and offsets."""
        if isinstance(timestamps.dtype, np.dtype) and timestamps.dtype.kind == "M":
            return cls(timestamps)
        index = pd.DatetimeIndex(timestamps)
        times = pd.Series(index.tz_localize(None), name=timestamps.name)
        return cls(times, None if index.tz is None else times - index.tz_convert(None))

    @property
    def is_dated(self) -> bool:
        """Whether these are dates, which is to say that every time is a local midnight."""
        return self.times.dtype.kind == "M" and pd.DatetimeIndex(self.times).is_normalized

    def convert_to_utc(self, zone: str | None, rows_repeat: RowsRepeat) -> pd.Series:
        """Return the times in UTC. Those that state no offset are taken to be in `zone`.

        Without a `zone` those stay as they are, but it is an error if other times have an offset
        that is not zero. `rows_repeat` tells whether two lists of rows go through the same series
        in the same order, which helps to settle the hour that comes twice in autumn.
        """
        if self.times.dtype.kind != "M" or (self.offsets is None and zone is None):
            return self.times
        if self.offsets is None:
            return _convert_local_times(self.times, find_zone(str(zone)), rows_repeat)
        utc = self.times - self.offsets.fillna(pd.Timedelta(0))
        lacks_offset = self.offsets.isna()
        if lacks_offset.any() and zone is not None:
            try:
                # `rows_repeat` knows rows by their positions in the whole table, so it is no help.
                utc[lacks_offset] = _convert_local_times(
                    self.times[lacks_offset], find_zone(zone), rows_repeat=lambda *_: False
                )
            except BadTimeLabel as bad:
                row = int(np.flatnonzero(lacks_offset)[bad.position])
                raise BadTimeLabel(row, bad.problem) from None
        elif lacks_offset.any() and (utc != self.times).any():
            problem = f"states no zone, unlike other rows. Give its zone with {option('time_zone')}"
            raise BadTimeLabel(int(np.argmax(lacks_offset)), problem)
        return utc


def find_zone(name: str) -> tzinfo:
    """Return the zone with this IANA name, whatever its case, or a fixed offset such as "+02:00".

    For an unknown name, raise an error that suggests the nearest.
    """
    require_type("time_zone", name, str, 'a name such as "Europe/Berlin"')
    wanted = name.strip().lower().replace(" ", "_")
    if wanted in ("z", "utc", "gmt") or re.fullmatch(_OFFSET, wanted):
        return timezone(_parse_offset(wanted))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zone_names = {zone.lower(): zone for zone in available_timezones()}
    if wanted in zone_names:
        return ZoneInfo(zone_names[wanted])
    same_city = [zone for zone in zone_names if zone.endswith(f"/{wanted}")]
    nearest = same_city or get_close_matches(wanted, zone_names, 1)
    hint = f" Did you mean {quoted(zone_names[zone] for zone in nearest)}?" if nearest else ""
    raise InputError(
        f'there is no time zone "{name}".{hint} Give {option("time_zone")} a name such as '
        '"Europe/Berlin" or "UTC", or an offset such as "+02:00".'
    )


def split_zones(labels: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """Return text labels without their zones, and each label's offset from UTC.

    The offset is NaT for a label that states no zone. If no label does, the offsets are None.
    """
    text = pa.array(labels, pa.string())
    if not pc.any(pc.match_substring_regex(text, _TIME_WITH_ZONE)).as_py():
        return labels, None
    parts = pc.extract_regex(text, _TIME_WITH_ZONE)
    zones = pc.struct_field(parts, "zone").to_pandas()
    offsets = zones.map({zone: _parse_offset(zone.lower()) for zone in zones.dropna().unique()})
    without_zones = pc.coalesce(pc.struct_field(parts, "clock"), text).to_pandas()
    return without_zones, pd.to_timedelta(offsets)


def _parse_offset(zone: str) -> timedelta:
    """Return the offset that a zone such as "+02:00" or "utc-5" states. "z" and "utc" give zero."""
    parts = re.fullmatch(_OFFSET, zone)
    if not parts:
        return timedelta(0)
    sign, hours, minutes = parts.groups()
    offset = timedelta(hours=int(hours), minutes=int(minutes or 0))
    return -offset if sign == "-" else offset


def _convert_local_times(times: pd.Series, zone: tzinfo, rows_repeat: RowsRepeat) -> pd.Series:
    """Convert a zone's local times to UTC.

    Raise for a time that the clocks skip in spring. When the clocks go back, an hour comes twice:
    the order of the rows must then tell which of the two each row means, or this raises too.

    `rows_repeat` helps with that: it tells whether two lists of rows go through the same series in
    the same order.
    """

    def convert(is_summer_time: bool) -> np.ndarray:
        """Return the times in UTC, with every ambiguous one in summer time or in winter time."""
        ambiguous = np.full(len(times), is_summer_time)
        zoned = times.dt.tz_localize(zone, ambiguous=ambiguous, nonexistent="NaT")
        return zoned.dt.tz_convert(None).to_numpy()

    if_summer, if_winter = convert(True), convert(False)
    is_skipped = np.isnat(if_summer)
    if is_skipped.any():
        problem = f"is a time that the clocks skip in {zone}. Check {option('time_zone')}"
        raise BadTimeLabel(int(np.argmax(is_skipped)), problem)

    utc = np.minimum(if_summer, if_winter)
    local = times.to_numpy()
    for run in _split_into_runs(np.flatnonzero(if_summer != if_winter)):
        later_rows = _find_rows_after_clocks_go_back(local, run, rows_repeat)
        if later_rows is None:
            raise BadTimeLabel(
                int(run[0]),
                f"comes twice in {zone}, as the clocks go back, and the order of the rows does not "
                "tell which is meant. Write the times with their offsets, as in 02:30+01:00, or "
                f"leave out the row. If these clocks never change, give {option('time_zone')} an "
                "offset",
            )
        utc[later_rows] = np.maximum(if_summer[later_rows], if_winter[later_rows])
    return pd.Series(utc, times.index, name=times.name)


def _split_into_runs(rows: np.ndarray) -> list[np.ndarray]:
    """Split rising row positions into runs of adjacent ones: [3, 4, 9] gives [3, 4] and [9]."""
    if not rows.size:
        return []
    return np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)


def _find_rows_after_clocks_go_back(
    local: np.ndarray, run: np.ndarray, rows_repeat: RowsRepeat
) -> np.ndarray | None:
    """Return those rows of a `run` that lie in the second pass of the hour that comes twice.

    `local` holds every row's local time, and `run` some adjacent rows within that hour. The result
    is None unless the run follows one of these patterns, forwards or backwards in time:

        02:00 02:30 | 02:00 02:30    the time steps back once
        02:00 | 02:00                the time comes twice, and the next time has only one row
        02:00 02:00 | 02:00 02:00    the second half repeats the first half's series
    """
    # Of the rows on either side of the run, the nearer in time tells whether time runs up or down.
    sides = [(run[0] - 1, -1), (run[-1] + 1, 1)]
    sides = [(row, direction) for row, direction in sides if 0 <= row < len(local)]
    if not sides:
        return None
    neighbour, direction = min(sides, key=lambda side: abs(local[side[0]] - local[run[0]]))
    if abs(local[neighbour] - local[run[0]]) > np.timedelta64(2, "h"):
        return None
    time_runs_up = (local[neighbour] > local[run[0]]) == (direction > 0)
    if not time_runs_up:
        run = run[::-1]

    steps_back = np.flatnonzero(local[run[1:]] < local[run[:-1]])
    if len(steps_back) == 1:
        return run[steps_back[0] + 1 :]
    if len(run) % 2 or (local[run] != local[run[0]]).any():
        return None
    first_half, second_half = np.split(run, 2)
    if len(run) > 2:
        return second_half if rows_repeat(first_half, second_half) else None
    # Two rows at one time may be two series. The neighbour's time would then have two rows too.
    beyond = neighbour + direction
    neighbour_has_twin = 0 <= beyond < len(local) and local[beyond] == local[neighbour]
    return None if neighbour_has_twin else second_half
