"""Why a column has its role, or has none: the wording of `reason` in the `schema` table.

Code tells reasons apart by their identity, as in `reason is NotForecast.DATES`. A reason whose
wording has blanks is completed by `with_details`.
"""

from enum import StrEnum
from typing import NamedTuple


class WordedReason(StrEnum):
    """A reason whose value is its wording."""

    def with_details(self, **details: object) -> "DetailedReason":
        """Return this reason with the values for the blanks in its wording.

        >>> print(NotForecast.FORECAST_ERROR.with_details(forecast="arima"))
        worked out from the outcome and "arima"
        """
        return DetailedReason(self, tuple(details.items()))


class DetailedReason(NamedTuple):
    """A reason, and a name and a value for each blank in its wording."""

    reason: WordedReason
    details: tuple[tuple[str, object], ...]

    def __str__(self) -> str:
        return self.reason.format(**dict(self.details))


Reason = WordedReason | DetailedReason


class NotForecast(WordedReason):
    """Why a column was not taken for a forecast."""

    # These follow from the column's own name and values.
    EMPTY = "empty"
    TEXT = "text"
    DATES = "dates"
    NAMED_LIKE_DATES = "named like dates"
    ORIGINS = "forecast origins"
    LEADS = "leads"
    TIMINGS = "timings"  # durations with fractions of a second, such as how long a fit took
    COORDINATES = "coordinates"
    YES_OR_NO = "yes or no"
    IDENTIFIERS = "row numbers or labels"
    CONSECUTIVE_NUMBERS = "row numbers or years"

    # These take the rest of the table into account.
    INDEX = "the index"
    SERIES_NUMBERS = "the numbers of the series"
    BOUNDS = "interval bounds"
    MEDIANS = "medians"
    QUANTILES = "quantiles"
    PROPHET_COMPONENTS = "components of Prophet's forecast"
    OTHER_QUANTILE = "not the {level:g} quantile"
    NO_LEVEL_IN_NAME = "no level in its name"
    OFF_SCALE = "far off the outcome's scale"
    FORECAST_ERROR = 'worked out from the outcome and "{forecast}"'
    OTHERS_NAMED = "others were named"
    NOT_IN_LAYOUT = "not in {tool}'s layout"


class RoleReason(WordedReason):
    """Why a column was given its role."""

    GIVEN = "given"
    NAME = "its name"
    LAYOUT = "{tool}'s layout"

    # Forecasts and outcomes.
    ON_OUTCOME_SCALE = "numbers on the outcome's scale"
    ONLY_NUMBERS = "the only numbers there"
    NAME_OR_ONLY_NUMBERS = "its name, or the only numbers there"
    NAME_OR_ONLY_NUMBERS_LEFT = "its name, or the only numbers left"
    LEVEL_IN_NAME = "its name gives a level"
    RECURRING_LEVELS = "its name, and levels that recur"
    FORECASTS_OF_MODEL = 'the forecasts of "{model}"'
    ONE_OF_STEPS_ACROSS = "one of {count:,} steps across the columns"
    ONE_OF_SERIES_ACROSS = "one of {count:,} series across the columns"
    OUTCOMES_OF_ONE_SERIES = 'that of one "{series}"'
    CATEGORY_INDICATOR = '1 if it was "{label}"'
    HISTORY_OF_ONE_SERIES = "one series"
    HISTORY_OF_ONE_STEP = "one step"

    # Times, origins and leads.
    NAME_OR_TYPE = "its name or type"
    ONLY_TIMES = "the only times"
    NAME_OR_ONLY_TIMES = "its name, or the only times there"
    FINEST_TIMES = "the finest of the times"
    HUB_ROUND_ID = "the round_id of tasks.json"
    PRECEDES_TARGET = 'dates that come before those of "{target}"'
    FITS_LATER_OUTCOMES = 'the forecasts fit the outcomes that come "{lead}" after it'
    OUTCOME_VARIES_WITH_LEAD = 'the outcome differs by "{lead}" within it'
    LEADS_IN_VALUES = 'its values, such as "{example}"'
    LEAD_UNIT_OF_OUTCOMES = "counts {unit}, as the outcomes do. If not, give --lead {lead}:UNIT"
    LEAD_UNITS_BETWEEN_ORIGINS = (
        "{count:g} of its units lie between origins, as repeated outcomes show"
    )

    # Series, models and join keys.
    SEPARATES_SERIES = "tells apart the rows of one time"
    ROWS_SHARE_OUTCOMES = "its rows forecast the same outcomes"
    MATCHES_FORECASTS_COLUMN = 'matches "{column}" of the forecasts'
    MATCHES_OUTCOMES_COLUMN = 'matches "{column}" of the outcomes'

    # Filters.
    ONE_OUTPUT_TYPE = 'only "{output_type}" is judged'
    ONE_LEVEL = "only one level is judged"

    # Columns that are ignored.
    NOT_NEEDED = "not needed"
    IGNORED_BY_OPTION = "left out by --ignore"
    DIFFERS_BY_MODEL = "differs by model"
    ONLY_SEPARATES_ROWS = "only tells rows apart"
    OUTCOME_DOES_NOT_VARY = "the outcome does not vary with it"
    LATEST_VINTAGE = "the latest is taken"
    UNDECIDED = "no role so far"
    UNDECIDED_NUMBERS = "no role so far: numbers"
    UNDECIDED_OTHER = "no role so far: {contents}"


class OneWindow(WordedReason):
    """Why all of a table's forecasts are taken to have been made at one time, as in a holdout."""

    STEPS_ACROSS_COLUMNS = "The steps lie across the columns"
    LEADS_WITHOUT_TIMES = "Each series has leads, but no origins or times"
    SHORT_SERIES_WITHOUT_CUTOFF = "There is no cutoff, and each of many series has few times"
    TARGETS_FOLLOW_HISTORY = "Every target comes after the history ends"
