"""Turn the text of the command line's flags into the values that the library takes."""

from dataclasses import asdict, replace

from jaxmurphy.cases.read_options import ByLevel
from jaxmurphy.cli.options import Aim, Columns, Reading
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import (
    Categories,
    Ensemble,
    Expectile,
    Functional,
    Huber,
    Mean,
    Median,
    Probability,
    Quantile,
    Shortfall,
)
from jaxmurphy.schema.read_request import ReadRequest


def build_read_request(columns: Columns, aim: Aim, reading: Reading) -> ReadRequest:
    """Gather the command line's flags into one `ReadRequest`, which says how to read the table.

    `columns` says which column plays which role. `aim` says what is forecast, such as a mean or a
    quantile. `reading` describes the file's format, such as its separator.
    """
    functional = _choose_functional(aim)
    is_several_numbers = aim.distribution or columns.odds or getattr(functional, "is_vector", False)
    is_in_rows = columns.level or columns.member or columns.category
    return replace(
        ReadRequest(**asdict(columns), **asdict(reading)),
        forecasts=_parse_forecasts(columns, bool(is_several_numbers and not is_in_rows)),
        functional=functional,
        distribution=aim.distribution,
    )


def _parse_forecasts(
    columns: Columns, spans_columns: bool
) -> list[str] | dict[str, list[str]] | None:
    """Return the forecasts that --forecast names, after any benchmark, or None if it is not given.

    `spans_columns` says that one forecast takes several columns, as a set of quantiles does. If so,
    and if some value has the form NAME=COL,COL, return a dict of each forecast's columns instead.
    """
    if not columns.forecasts:
        return None
    if spans_columns and any("=" in text for text in columns.forecasts):
        return _parse_named_columns(columns.forecasts)
    return [columns.benchmark, *columns.forecasts] if columns.benchmark else list(columns.forecasts)


def _parse_named_columns(texts: list[str]) -> dict[str, list[str]]:
    """Return each forecast's columns. A text without "=" is both the name and the columns.

    >>> _parse_named_columns(["garch=var,es", "ewma*"])
    {'garch': ['var', 'es'], 'ewma*': ['ewma*']}
    """
    columns_by_name: dict[str, list[str]] = {}
    for text in texts:
        name, _, columns = text.partition("=")
        if name in columns_by_name:
            raise InputError(f'--forecast names "{name}" twice. List its columns as NAME=COL,COL.')
        columns_by_name[name] = (columns or name).split(",")
    return columns_by_name


def require_one_aim(aim: Aim, may_be_omitted: bool) -> None:
    """Raise unless exactly one flag, such as --mean or --quantile, says what is being forecast.

    If `may_be_omitted` is true, giving no such flag is allowed too.

    --ordered refines --categories and --fair refines --distribution, so each pair counts as one.
    """
    values = asdict(aim)
    for name, refinement in ("categories", "ordered"), ("distribution", "fair"):
        values[name] = values.pop(refinement) or values[name]
    # A level of 0 equals False, but was given.
    given = [f"--{name}" for name, value in values.items() if value or isinstance(value, float)]
    if len(given) > 1 or not (given or may_be_omitted):
        choices = ", ".join(f"--{name}" for name in values)
        got = f", got {' and '.join(given)}" if given else ""
        raise InputError(f"say what the forecasts aim at, with exactly one of {choices}{got}.")


def _choose_functional(aim: Aim) -> Functional | ByLevel | None:
    """Return the functional that the flags name, or None if it is left to the table."""
    if aim.categories:
        return Categories([label.strip() for label in aim.categories.split(",")], aim.ordered)
    if aim.ordered:
        return Categories(None, ordered=True)
    if aim.fair:
        return Ensemble(fair=True)
    if aim.shortfall is not None:
        return Shortfall(aim.shortfall)
    if aim.quantile:
        return _parse_level(Quantile, aim.quantile)
    if aim.expectile:
        return _parse_level(Expectile, aim.expectile)
    if aim.huber:
        return Huber(*aim.huber)
    if aim.probability:
        return Probability()
    if aim.mean:
        return Mean()
    return Median() if aim.median else None


def _parse_level(functional_type: type[Quantile | Expectile], text: str) -> Functional | ByLevel:
    """Return the functional at a level such as "0.4", "0,4" or "40%". Other text names a column."""
    level = parse_number(text.replace(",", ".").removesuffix("%"))
    if isinstance(level, str):
        return ByLevel(functional_type, column=text)
    return functional_type(level / 100 if text.endswith("%") else level)


def parse_cuts(text: str | None) -> list[float] | None:
    """Return the numbers that --cuts lists, or None if it is not given."""
    if text is None:
        return None
    try:
        return [float(cut) for cut in text.split(",")]
    except ValueError:
        raise InputError(f'--cuts takes numbers with commas between, got "{text}".') from None


def parse_number(text: str) -> float | str:
    """Return the number that a text spells, or the text itself if it is no number."""
    try:
        return float(text)
    except ValueError:
        return text
