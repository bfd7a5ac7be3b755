"""Patterns that tell a column's role from its name.

Unless a comment says otherwise, `is_named_like` matches a pattern against the whole name, in lower
case and with spaces between its words.
"""

import re
from collections.abc import Callable, Hashable
from typing import NamedTuple

from jaxmurphy.cases.calendar import UNITS

# Any date or time.
TIME = re.compile(r"date|time|timestamp|year|quarter|qtr|month|week|day|period|ds|dt|y{2,4}[mqd]*")
# An identifier or a row number. An empty name counts too.
IDENTIFIER = re.compile(r"|unnamed.*|.*\bid|index|idx|row(name|num|number)?s?|obs|no|[nt#]")

# The origin: when a forecast was made.
ORIGIN = re.compile(
    r"cut ?off( date| time)?|(forecast )?origin( date| time| year| quarter| month| week| period)?"
    r"|fold|(cv )?window"
    r"|(forecast )?(reference|ref|issue|init|initiali[sz]ation|run|base) ?(date|time|datetime)"
    r"|(forecast|nowcast|vintage|creation) (date|year)|forecast start|issued( at| on)?|init|vintage"
    r"|made( at| on)?"
)
# An origin that is given as the first time which is forecast, as GluonTS gives it.
FIRST_TARGET = re.compile(r"forecast start")
# The target: the time that a forecast is for.
TARGET = re.compile(
    r"(target|valid|validity|verification)( end)? ?(date|time|datetime|year|period)"
)
# A span of the calendar, which may merely contain a finer date.
CALENDAR_SPAN = re.compile(r".*(week|month|quarter|year|season).*")
# The lead: how far ahead a forecast looks.
_UNIT = r"(?P<unit>min(ute)?|h(ou)?r|h|business day|d(ay)?|w(ee)?k|w|month|quarter|y(ea)?r)s?"
LEAD = re.compile(
    rf"(forecast )?(horizon|lead( ?time)?|steps?( ahead)?|\(step\))( \(?(in )?{_UNIT}\)?)?"
    r"|(minute|hour|day|week|month|quarter|year|period)s ahead"
)
# A cell, not a name, that starts with a lead, such as "2 wk ahead inc death".
LEAD_PHRASE = re.compile(rf"(?P<lead>(?P<n>-?\d+) {_UNIT} ahead)(?P<rest>.*)")
# The column of one step, such as "F1" or "lead_3". It is matched against the name as written.
NUMBERED_STEP = re.compile(r"(f|h|v|d|t\+?|step|lead|horizon)[-_ ]?\d+", re.IGNORECASE)
# The vintage: when an outcome was published.
VINTAGE = re.compile(r"as of( date)?|(vintage|release|revision)( date)?|realtime start")

# Numbers that are no forecasts.
COORDINATE = re.compile(r"lat(itude)?|lon(g(itude)?)?|lng|elev(ation)?|alt(itude)?|(east|north)ing")
FLAG = re.compile(r"(is|has) .*|.*\b(flag|dummy|holiday|promo(tion)?|weekend)")
FORECAST_ERROR = re.compile(r".*(err|resid|diff|bias|dev|miss).*|e|[a-z]{0,2}(ae|pe|se)")
PROPHET_COMPONENT = re.compile(
    r"trend|cap|floor|(additive|multiplicative) terms|daily|weekly|yearly"
)

# A long table's column of quantile levels, or of ensemble members.
LEVEL = re.compile(r"(quantile|expectile)( level)?|level|alpha|tau|q|output type id")
MEMBER = re.compile(r"(ensemble )?member( id)?|sample( id)?|draw|realization")

# The endings of "ets-lo-80" and of "ets_median". These are used on the name as written.
BOUND = re.compile(r"(^|[-_. ])(lo|hi|lower|upper|lwr|upr)([-_. ]?[\d.]+%?)?$", re.IGNORECASE)
MEDIAN = re.compile(r"(.+)[-_. ]median", re.IGNORECASE)

# The ways to spell a quantile level in a name. The first group of each pattern is the stem, and
# the function turns any other group into the level.
_STEM = r"(.*[-_. ])?"
_PERCENT = r"(\d\d?(?:\.\d+)?)"
_LEVEL_SPELLINGS: list[tuple[str, Callable[..., float]]] = [
    (rf"{_STEM}(?:lo|lower)[-_. ]?{_PERCENT}%?", lambda width: 0.5 - float(width) / 200),
    (rf"{_STEM}(?:hi|upper)[-_. ]?{_PERCENT}%?", lambda width: 0.5 + float(width) / 200),
    (rf"{_STEM}median", lambda: 0.5),
    (r"(.*?[-_ ])??(?:q|ql|quantile)?[-_ ]?(0?\.\d+)", float),
    (rf"{_STEM}[qp][-_ ]?{_PERCENT}", lambda percent: float(percent) / 100),
    (rf"(.*[-_ ])?{_PERCENT}%", lambda percent: float(percent) / 100),
]


class QuantileName(NamedTuple):
    """The two parts of a column name such as "ets_q0.1"."""

    stem: str  # the name without its level, which usually names the model
    level: float


def is_named_like(name: Hashable, *patterns: re.Pattern[str]) -> bool:
    """Return whether a column's whole name fits any of the patterns, whatever its case.

    >>> is_named_like("Issue_Date", ORIGIN), is_named_like("issueDate", ORIGIN)
    (True, True)
    """
    spellings = {str(name).strip().lower().replace("_", " "), _separate_words(name)}
    return any(pattern.fullmatch(words) for pattern in patterns for words in spellings)


def _separate_words(name: object) -> str:
    """Return a name such as "lead_hours" or "leadHours" as "lead hours"."""
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", str(name).strip()).lower()


def parse_time_unit(text: object) -> str | None:
    """Return the unit of time that a word is, or that the name of a lead states; or else None.

    >>> parse_time_unit("wk"), parse_time_unit("lead_hours"), parse_time_unit("horizon")
    ('week', 'hour', None)
    """
    words = _separate_words(text).removesuffix(" ahead")
    match = re.fullmatch(_UNIT, words) or LEAD.fullmatch(words)
    if match is None or not match["unit"]:
        return None
    # The first letter tells the units apart, except for "minute" and "month".
    spelling = match["unit"]
    prefix = spelling[:2] if spelling.startswith("m") else spelling[0]
    return next(unit for unit in UNITS if unit.startswith(prefix))


def parse_quantile_name(name: Hashable) -> QuantileName | None:
    """Split a column's name into a stem and a quantile level, or return None if it has no level.

    The level may be spelt as in "0.1", "q0.1", "p10", "10%", "ets-lo-80" or "ets-median".

    >>> parse_quantile_name("ets-hi-80")
    QuantileName(stem='ets', level=0.9)
    """
    for pattern, compute_level in _LEVEL_SPELLINGS:
        match = re.fullmatch(pattern, str(name).strip(), re.IGNORECASE)
        if match is None:
            continue
        stem, *numbers = match.groups()
        level = compute_level(*numbers)
        if 0 < level < 1:
            return QuantileName((stem or "").rstrip("-_. "), level)
    return None
