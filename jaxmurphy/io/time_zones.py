"""Times in zones, as times that can be compared."""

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

_OFFSET = r"(?:utc|gmt)?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?"
_ZONED = (
    r"(?i)^\s*(?P<clock>.*\d:\d\d(?:[.,]\d+)?(?: ?[ap]m)?|\d{4}-\d\d-\d\d(?:[ t]\d+)?) ?"
    r"(?P<zone>z|utc|gmt|(?:utc|gmt)?[+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?)(?:\[.+\]| utc)?\s*$"
)

# Whether two lists of rows are about the same things, in the same order.
Alike = Callable[[np.ndarray, np.ndarray], bool]


class BadLabel(Exception):
    """A problem, in words, with the label at a position."""


class Clock(NamedTuple):
    """A column's times as they are written."""

    times: pd.Series  # without zones; or numbers or labels, where they are no dates
    offsets: pd.Series | None = None  # from UTC, with NaT for a time that states none

    @classmethod
    def of(cls, stamps: pd.Series) -> "Clock":
        if isinstance(stamps.dtype, np.dtype) and stamps.dtype.kind == "M":
            return cls(stamps)
        index = pd.DatetimeIndex(stamps)
        times = pd.Series(index.tz_localize(None), name=stamps.name)
        return cls(times, None if index.tz is None else times - index.tz_convert(None))

    @property
    def is_dated(self) -> bool:
        """Whether these are dates: every time is at its own midnight."""
        return self.times.dtype.kind == "M" and pd.DatetimeIndex(self.times).is_normalized

    def in_utc(self, zone: str | None, alike: Alike) -> pd.Series:
        """Times that state no zone are in `zone`. Without one, they stay as they are."""
        if self.times.dtype.kind != "M" or (self.offsets is None and zone is None):
            return self.times
        if self.offsets is None:
            return _localized(self.times, find_zone(str(zone)), alike)
        times, bare = self.times - self.offsets.fillna(pd.Timedelta(0)), self.offsets.isna()
        if bare.any() and zone is not None:
            try:
                times[bare] = _localized(self.times[bare], find_zone(zone), lambda *_: False)
            except BadLabel as bad:
                raise BadLabel(int(np.flatnonzero(bare)[bad.args[0]]), bad.args[1]) from None
        elif bare.any() and (times != self.times).any():
            problem = f"states no zone, unlike other rows. Give its zone with {option('time_zone')}"
            raise BadLabel(int(np.argmax(bare)), problem)
        return times


def find_zone(name: str) -> tzinfo:
    """A zone of the IANA database, whatever its case, or a fixed offset such as +02:00."""
    require_type("time_zone", name, str, 'a name such as "Europe/Berlin"')
    wanted = name.strip().lower().replace(" ", "_")
    if wanted in ("z", "utc", "gmt") or re.fullmatch(_OFFSET, wanted):
        return timezone(_offset(wanted))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {x.lower(): x for x in available_timezones()}
    if wanted in known:
        return ZoneInfo(known[wanted])
    near = [x for x in known if x.endswith(f"/{wanted}")] or get_close_matches(wanted, known, 1)
    hint = f" Did you mean {quoted(known[x] for x in near)}?" if near else ""
    raise InputError(
        f'there is no time zone "{name}".{hint} Give {option("time_zone")} a name such as '
        '"Europe/Berlin" or "UTC", or an offset such as "+02:00".'
    )


def split_zones(labels: pd.Series) -> tuple[pd.Series, pd.Series | None]:
    """The labels without their zones, and their offsets from UTC if any states one."""
    text = pa.array(labels, pa.string())
    if not pc.any(pc.match_substring_regex(text, _ZONED)).as_py():
        return labels, None
    parts = pc.extract_regex(text, _ZONED)
    zones = pc.struct_field(parts, "zone").to_pandas()
    offsets = zones.map({x: _offset(x.lower()) for x in zones.dropna().unique()})
    return pc.coalesce(pc.struct_field(parts, "clock"), text).to_pandas(), pd.to_timedelta(offsets)


def _offset(zone: str) -> timedelta:
    if not (parts := re.fullmatch(_OFFSET, zone)):
        return timedelta(0)
    return int(parts[1] + "1") * timedelta(hours=int(parts[2]), minutes=int(parts[3] or 0))


def _localized(times: pd.Series, zone: tzinfo, alike: Alike) -> pd.Series:
    """The clock times of a zone in UTC. The order of the rows settles an hour that repeats."""
    one, other = (
        times.dt.tz_localize(zone, ambiguous=np.full(len(times), summer), nonexistent="NaT")
        .dt.tz_convert(None)
        .to_numpy()
        for summer in (True, False)
    )
    if (skipped := np.isnat(one)).any():
        problem = f"is a time that the clocks skip in {zone}. Check {option('time_zone')}"
        raise BadLabel(int(np.argmax(skipped)), problem)
    found, twice, clock = np.minimum(one, other), np.flatnonzero(one != other), times.to_numpy()
    for run in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1) if twice.size else []:
        later = _second_pass(clock, run, alike)
        if later is None:
            raise BadLabel(
                int(run[0]),
                f"comes twice in {zone}, as the clocks go back, and the order of the rows does not "
                "tell which is meant. Write the times with their offsets, as in 02:30+01:00, or "
                f"leave out the row. If these clocks never change, give {option('time_zone')} an "
                "offset",
            )
        found[later] = np.maximum(one[later], other[later])
    return pd.Series(found, times.index, name=times.name)


def _second_pass(clock: np.ndarray, run: np.ndarray, alike: Alike) -> np.ndarray | None:
    """Of adjacent rows in the hour that repeats, those after the clocks went back."""
    # The nearer neighbour tells whether time runs up or down, and if there is one row for each.
    sides = [x for x in ((run[0] - 1, -1), (run[-1] + 1, 1)) if 0 <= x[0] < len(clock)]
    if not sides:
        return None
    row, step = min(sides, key=lambda side: abs(clock[side[0]] - clock[run[0]]))
    if abs(clock[row] - clock[run[0]]) > np.timedelta64(2, "h"):
        return None
    run = run if (clock[row] > clock[run[0]]) == (step > 0) else run[::-1]
    back = np.flatnonzero(clock[run[1:]] < clock[run[:-1]])
    if len(back) == 1:
        return run[back[0] + 1 :]
    if len(run) % 2 or (clock[run] != clock[run[0]]).any():
        return None
    first, second = np.split(run, 2)
    alone = not 0 <= row + step < len(clock) or clock[row + step] != clock[row]
    return second if (alone if len(run) == 2 else alike(first, second)) else None
