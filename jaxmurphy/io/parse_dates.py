"""Read time labels in their usual spellings, as values that sort in time order."""

import re
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import option
from jaxmurphy.io.time_zones import BadTimeLabel, split_zones

# The orders in which a date may give its day, month and year.
DATE_ORDERS = ["dmy", "mdy", "ymd"]
# The key of a reading that holds whatever the order is, such as that of "2024-01-31".
_ANY_ORDER = "any"

_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
]
_MONTHS_PER_UNIT = {"h": 6, "q": 3, "qtr": 3, "quarter": 3, "m": 1}

# These patterns are for labels in lower case.
_TIME_OF_DAY = re.compile(r"[ t,]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
_MONTH_BETWEEN_SHORT_NUMBERS = r"\d\d\W*[a-z]{3,}\W*\d\d?\b"  # such as "23-jan-01"
_NUMBER_OR_WORD = re.compile(r"\d+|[a-z]+")

# Two times with a dash, "to" or a slash between them. Group 1 is the first.
_SPAN = re.compile(r"^\s*(.*\d.{5,}?)(?: [-–—] | to |/(?=\d{4}-))\s*(?:.*\d.{3,})$")


class Moment(NamedTuple):
    """A date and time that a text such as "01/02/24" may mean. It need not be a possible date."""

    year: int  # below 100 if the label gives no century
    month: int
    day: int
    seconds: float = 0  # after the start of that day


def parse_times(labels: pd.Series, order: str | None, exact: bool = False) -> pd.Series:
    """Return distinct text labels without zones as timestamps, or as numbers if they count periods.

    Without an `order`, labels such as 01/02/2024 may have several readings. That raises
    `BadTimeLabel` if the readings sort differently; or, with `exact`, if they differ at all.

    >>> parse_times(pd.Series(["2020Q2", "Jan 2021"]), None).dt.strftime("%Y-%m").tolist()
    ['2020-04', '2021-01']
    >>> parse_times(pd.Series(["week 9", "week 10"]), None).tolist()
    [9.0, 10.0]
    """
    text = labels.str.strip().str.lower()
    iso_times = _parse_iso_times(text)
    if iso_times is not None:
        return iso_times
    are_numbers = text.str.fullmatch(r"[-+]?\d+(\.\d+)?").all()
    if are_numbers:
        text = _restore_lost_zeros(text)
        may_be_dates = text.str.fullmatch(r"\d\d?\.\d{4}|\d{4}\.\d\d?|\d{7,8}").all()
        if not may_be_dates:
            return text.astype(float)

    readings = [_read_label(label, year_first=order == "ymd") for label in text]
    times_by_order = {}
    for candidate in [order] if order else DATE_ORDERS:
        moments = [reading.get(candidate, reading.get(_ANY_ORDER)) for reading in readings]
        times_by_order[candidate] = _convert_to_timestamps(moments)
    if order is None and text.str.match(_MONTH_BETWEEN_SHORT_NUMBERS).all():
        _require_day_first(text, times_by_order["dmy"])

    possible = {name: times for name, times in times_by_order.items() if times.notna().all()}
    if not possible and are_numbers:
        return text.astype(float)
    if not possible:
        best_attempt = min(times_by_order.values(), key=lambda times: times.isna().sum())
        return _parse_numbered_periods(text, best_attempt)
    times = _require_orders_agree(possible, exact)
    return _move_months_to_their_ends(times, text) if times.dt.is_month_end.any() else times


def _parse_iso_times(text: pd.Series) -> pd.Series | None:
    """Return labels as timestamps if all are valid ISO months, dates or times, and else None."""
    if not text.str.fullmatch(r"\d{4}-\d\d(-\d\d([ t]\d\d.*)?)?").all():
        return None
    times = pd.to_datetime(text.str.upper(), format="ISO8601", utc=True, errors="coerce")
    if times.isna().any():
        return None
    times = times.dt.tz_localize(None)
    has_bare_month = (text.str.len() == len("2020-01")).any()
    return _move_months_to_their_ends(times, text) if has_bare_month else times


def _require_orders_agree(times_by_order: dict[str, pd.Series], exact: bool) -> pd.Series:
    """Return the parsed dates, or raise if it matters whether day, month or year comes first.

    `times_by_order` holds the same labels as read in each possible order, such as "dmy" and "mdy".
    With `exact`, the readings must be equal. Otherwise they need only sort in the same way. The
    first reading is returned.
    """
    (first_order, first), *others = times_by_order.items()
    for other_order, other in others:
        differs = first != other if exact else first.rank() != other.rank()
        if differs.any():
            position = int(np.argmax(first != other))
            raise BadTimeLabel(
                position,
                f"is {first[position]:%d %B %Y} in the order {first_order}, but "
                f"{other[position]:%d %B %Y} in the order {other_order}. "
                f"Say which with {option('date_order')}",
            )
    return first


def _move_months_to_their_ends(times: pd.Series, text: pd.Series) -> pd.Series:
    """Move each label that names no day to its month's last day, if all other labels are on one.

    Beside "2021-05-31" and "2021-07-31", the label "2021 Jun" stands for 30 June, not 1 June.
    """
    lacks_day = text.str.count(_NUMBER_OR_WORD.pattern) == 2
    if lacks_day.all() or not times[~lacks_day].dt.is_month_end.all():
        return times
    return times.mask(lacks_day, times + pd.offsets.MonthEnd(0))


def take_span_starts(labels: pd.Series) -> pd.Series:
    """Return the start of each label, if all are spans such as "01.01.2023 00:00 - 01:00".

    If any label is no span, all are returned as they are.
    """
    if not len(labels) or not _SPAN.fullmatch(str(labels.iloc[0])):
        return labels
    starts = labels.astype(object).str.extract(_SPAN)[0]
    return starts if starts.notna().all() else labels


def _restore_lost_zeros(text: pd.Series) -> pd.Series:
    """Restore the last zeros of months that were saved as numbers. Other numbers are unchanged.

    "3.202" becomes "3.2020" beside "3.2019", and "2015.1" becomes "2015.10" beside "2015.09".
    Beside "2015.9" and "2015.11", the label "2015.1" may be January or October, so this raises.
    """
    is_month_then_year = text.str.fullmatch(r"\d\d?\.(19\d{0,2}|2|20\d\d?)").all()
    if is_month_then_year:
        parts = text.str.partition(".")
        months, years = parts[0], parts[2]
        if not (years.str.len() == 4).any():
            return text
        return months + "." + years.str.ljust(4, "0")
    is_year_then_month = text.str.fullmatch(r"\d{4}\.(0?[1-9]|1[0-2])").all()
    if not is_year_then_month:
        return text
    months = text.str[5:]
    lacks_october = months.isin(["11", "12"]).any() and not (months == "10").any()
    if not months.str.fullmatch("[2-9]").any():
        had_two_digits = lacks_october or months.str.startswith("0").any()
        return text.str.ljust(7, "0") if had_two_digits else text
    if lacks_october and (months == "1").any():
        raise BadTimeLabel(
            int(np.argmax(months == "1")),
            "may be January or October, as the months were saved as numbers. Write them as in "
            "2015-01 and 2015-10",
        )
    return text


def _require_day_first(text: pd.Series, day_first: pd.Series) -> None:
    """Raise if labels such as "23-Jan-01" make better sense with the year first than the day.

    `day_first` holds the usual reading. The other one is better if only it gives valid dates, or
    if there are more than four labels and it makes them more regular.
    """
    moments = [_read_label(label, year_first=True).get(_ANY_ORDER) for label in text]
    year_first = _convert_to_timestamps(moments)
    if year_first.isna().any():
        return
    advice = f"Say which with {option('date_order')}"
    if day_first.isna().any():
        position = int(np.argmax(day_first.isna()))
        raise BadTimeLabel(
            position,
            f"is not a date in the order dmy, but {year_first[position]:%d %B %Y} in ymd. {advice}",
        )
    if len(text) > 4 and _score_regularity(year_first) > _score_regularity(day_first):
        position = int(np.argmax(year_first != day_first))
        raise BadTimeLabel(
            position,
            f"is {day_first[position]:%d %B %Y} in the order dmy, but "
            f"{year_first[position]:%d %B %Y} in the order ymd. {advice}",
        )


def _score_regularity(times: pd.Series) -> int:
    """Return 0, 1 or 2: a point if the times are sorted, and a point if they are evenly spaced.

    The longest gap may be five times the shortest, which allows for weekends and holidays.
    """
    gaps = np.diff(np.unique(times))
    are_even = not len(gaps) or gaps.max() <= 5 * gaps.min()
    are_sorted = times.is_monotonic_increasing or times.is_monotonic_decreasing
    return int(are_sorted) + int(are_even)


def _parse_numbered_periods(text: pd.Series, best_attempt: pd.Series) -> pd.Series:
    """Return the numbers in labels such as "week 9" and "week 10", which all start alike.

    This is the last resort. For any other labels it raises, and points at the first NaT in
    `best_attempt`, which is the reading as dates that failed least often.
    """
    parts = text.str.extract(r"^(\D*)(\d+)$")
    prefixes, numbers = parts[0], parts[1]
    if numbers.notna().all() and prefixes.nunique() == 1:
        return numbers.astype(float)
    raise BadTimeLabel(
        int(np.argmax(best_attempt.isna())),
        "is not a date, month or quarter in the spelling of the other rows",
    )


def _read_label(label: str, year_first: bool) -> dict[str, Moment]:
    """Return the dates that a lower-case text may mean, keyed by an order such as "dmy" or "mdy".

    The dict is empty if the text is no date.

    A label with just one meaning has that under `_ANY_ORDER`. `year_first` settles which number is
    the year in a label such as "23-jan-01".

    >>> {order: moment[:3] for order, moment in _read_label("01/02/2024", False).items()}
    {'dmy': (2024, 2, 1), 'mdy': (2024, 1, 2)}
    >>> _read_label("mon 5th feb 2024, 1:00 pm", False)
    {'any': Moment(year=2024, month=2, day=5, seconds=46800.0)}
    """
    label, seconds = _split_off_time_of_day(_WEEKDAY.sub("", label))
    if re.fullmatch(r"\d{7,8}", label):
        readings = _read_compact_date(label.zfill(8))
        return {order: day._replace(seconds=seconds) for order, day in readings.items()}

    parts = [x for x in _NUMBER_OR_WORD.findall(label) if x not in ("st", "nd", "rd", "th", "of")]
    words = [part for part in parts if part.isalpha()]
    digits = [part for part in parts if part.isdigit()]
    numbers = [int(part) for part in digits]
    if len(words) > 1 or len(digits) > 3 or any(len(part) > 4 for part in digits):
        return {}
    month = _find_month_number(words[0]) if words else None
    if month and len(numbers) == 1:
        return {_ANY_ORDER: Moment(numbers[0], month, 1, seconds)}
    if month and len(numbers) == 2:
        short_year_comes_first = year_first and parts[0].isdigit() and len(digits[1]) < 4
        if short_year_comes_first or len(digits[0]) == 4:
            year, day = numbers
        else:
            day, year = numbers
        return {_ANY_ORDER: Moment(year, month, day, seconds)}
    if len(numbers) == 2:
        return _read_part_of_year(digits, unit=words[0] if words else "m")
    if len(numbers) == 3 and not words:
        return _read_numeric_date(digits, seconds)
    return {}


def _split_off_time_of_day(label: str) -> tuple[str, float]:
    """Return a label without a last part such as " 9:30 pm", and that time in seconds, or 0."""
    match = _TIME_OF_DAY.search(label)
    if not match:
        return label, 0.0
    hours, minutes, seconds, am_or_pm = match.groups()
    hour = int(hours)
    if am_or_pm:
        hour = hour % 12 + (12 if am_or_pm == "pm" else 0)
    return label[: match.start()], 3600 * hour + 60 * int(minutes) + float(seconds or 0)


def _find_month_number(word: str) -> int | None:
    """Return 1 to 12 for three or more first letters of an English month's name, or else None."""
    if len(word) >= 3:
        for number, name in enumerate(_MONTHS, start=1):
            if name.startswith(word):
                return number
    return None


def _read_compact_date(digits: str) -> dict[str, Moment]:
    """Return the dates that eight digits may mean, keyed by the order of day, month and year.

    They are read like 20240131 if they can be, which leaves one meaning. Otherwise they are read
    with the year last, both day first and month first. The dict is empty if no year fits.
    """
    year, month, day = int(digits[:4]), int(digits[4:6]), int(digits[6:])
    if 1600 <= year < 2200 and 1 <= month <= 12:
        return {_ANY_ORDER: Moment(year, month, day, 0.0)}
    first, second, year = int(digits[:2]), int(digits[2:4]), int(digits[4:])
    if 1600 <= year < 2200:
        return {"dmy": Moment(year, second, first, 0.0), "mdy": Moment(year, first, second, 0.0)}
    return {}


def _read_numeric_date(digits: list[str], seconds: float) -> dict[str, Moment]:
    """Return the dates that three numbers may mean, keyed by an order such as "dmy" or "mdy".

    A first or last number of four digits must be the year. `seconds` is the time of day.
    """
    first, second, third = map(int, digits)
    if len(digits[0]) == 4:
        return {_ANY_ORDER: Moment(first, second, third, seconds)}
    readings = {
        "dmy": Moment(third, second, first, seconds),
        "mdy": Moment(third, first, second, seconds),
    }
    if len(digits[2]) != 4:
        readings["ymd"] = Moment(first, second, third, seconds)
    return readings


def _read_part_of_year(digits: list[str], unit: str) -> dict[str, Moment]:
    """Return the start of a half, quarter, month or week, from the two numbers in its label.

    `unit` is the label's word, such as the "q" of "2020q3". The year is the number with more
    digits, or else the second. But a month such as "03/04" is read in both ways.
    """
    first, second = map(int, digits)
    year, part = (first, second) if len(digits[0]) > len(digits[1]) else (second, first)
    months = _MONTHS_PER_UNIT.get(unit)
    if months == 1 and len(digits[0]) == len(digits[1]) == 2:
        month_first = Moment(second, first, 1)
        return {"mdy": month_first, "dmy": month_first, "ymd": Moment(first, second, 1)}
    if months:
        return {_ANY_ORDER: Moment(year, months * (part - 1) + 1, 1)}
    if unit in ("w", "week") and 0 < part < 54:
        # Any day of the week will do for the order, so long as week 53 stays in its own year.
        return {_ANY_ORDER: Moment(year, 1, 1, seconds=7 * 86400 * (part - 1))}
    return {}


def _convert_to_timestamps(moments: list[Moment | None]) -> pd.Series:
    """Return a timestamp for each moment, with NaT for None and for an impossible date."""
    impossible = Moment(0, 0, 0)
    table = pd.DataFrame([moment or impossible for moment in moments], columns=Moment._fields)
    table["year"] = _add_centuries(table["year"])
    is_in_range = (
        table["month"].between(1, 12) & table["day"].between(1, 31) & (table["year"] > 999)
    )
    days = pd.to_datetime(table[["year", "month", "day"]].where(is_in_range, 0), errors="coerce")
    return days + pd.to_timedelta(table["seconds"], unit="s")


def _add_centuries(years: pd.Series) -> pd.Series:
    """Put years below 100 into the centuries that keep them closest together.

    >>> _add_centuries(pd.Series([98, 99, 0, 1])).tolist()
    [1998, 1999, 2000, 2001]
    """
    is_short = years < 100
    if not is_short.any():
        return years
    distinct = np.unique(years[is_short])
    # On a circle of 100 years, the earliest year is the one after the widest gap.
    widest_gap = np.argmax(np.diff(distinct, append=distinct[0] + 100))
    earliest = distinct[(widest_gap + 1) % len(distinct)]
    crosses_century = earliest > distinct[0]
    first_century = 1900 if earliest > 50 or crosses_century else 2000
    centuries = np.where(years < earliest, first_century + 100, first_century)
    return years.mask(is_short, years + centuries)


def looks_like_dates(labels: pd.Series) -> bool:
    """Return whether a column's first 20 distinct labels are all dates, months or quarters."""
    sample = tuple(labels.dropna().head(5000).drop_duplicates().head(20).astype(str))
    return bool(sample) and all(re.search(r"\d", label) for label in sample) and _are_dates(sample)


@lru_cache(maxsize=32)
def _are_dates(labels: tuple[str, ...]) -> bool:
    """Return whether these texts are dates, and not mere numbers or counts such as "week 9".

    The orders day first, month first and year first are tried, and the first that fits decides.
    """
    without_zones, _ = split_zones(take_span_starts(pd.Series(labels)))
    for order in DATE_ORDERS:
        with suppress(BadTimeLabel):
            return parse_times(without_zones, order).dtype.kind == "M"
    return False
