"""Notes and warnings on how rows were matched: forecasts with outcomes, and model with model."""

from collections.abc import Hashable

from jaxmurphy._utils.diagnostic import Kind, Prominence, message
from jaxmurphy._utils.formatting import counted, quoted
from jaxmurphy._utils.option_spelling import spell


@message(Kind.READ, option="on", prominence=Prominence.DETAIL)
def outcomes_matched(source: str, on: dict[Hashable, Hashable], unmatched: int, total: int) -> str:
    """
    >>> print(outcomes_matched("truth.csv", {"shop": "shop", "date": "day"}, 2, 108))
    Matched outcomes from truth.csv on "shop", "date" = "day": 2 forecast rows of 108 had none.
    """
    keys = [left if left == right else f'{left}" = "{right}' for left, right in on.items()]
    return (
        f"Matched outcomes from {source} on {quoted(keys)}: "
        f"{counted(unmatched, 'forecast row')} of {total:,} had none."
    )


@message(Kind.READ, option="on")
def outcomes_matched_by_row(source: str, by_index: bool) -> str:
    """
    >>> print(outcomes_matched_by_row("truth.csv", by_index=False))
    Rows were matched in order with those of truth.csv.
    """
    how = "by their index" if by_index else "in order"
    return f"Rows were matched {how} with those of {source}."


@message(Kind.WARNING, option="on")
def outcomes_matched_on_origin(origin: Hashable, target: Hashable, outcome_time: Hashable) -> str:
    """
    >>> print(outcomes_matched_on_origin("date", "valid", "date"))
    the outcomes were matched on "date", which seems to be when the forecasts were made. If they
    are dated by when they happened, give on="valid=date".
    """
    return (
        f'the outcomes were matched on "{origin}", which seems to be when the forecasts were '
        "made. If they are dated by when they happened, give "
        f"{spell('on', f'{target}={outcome_time}')}."
    )


@message(Kind.WARNING)
def most_rows_lack_outcomes(
    matched: int, total: int, source: str, column: Hashable, label: str, place: str
) -> str:
    """
    >>> print(most_rows_lack_outcomes(40, 120, "truth.csv", "site", "b", "row 3"))
    only 40 of 120 rows have an outcome in truth.csv. "site" is responsible: "b" at row 3 has no
    match.
    """
    return (
        f"only {matched:,} of {total:,} rows have an outcome in {source}. "
        f'"{column}" is responsible: "{label}" at {place} has no match.'
    )


@message(Kind.WARNING)
def rows_without_outcome_left_out(count: int, first_place: str) -> str:
    """
    >>> print(rows_without_outcome_left_out(3, "f.csv, row 8"))
    left out 3 rows without an outcome, from f.csv, row 8.
    """
    return f"left out {counted(count, 'row')} without an outcome, from {first_place}."


@message(Kind.READ, option="lead")
def target_from_origin_and_lead(origin: Hashable, lead: Hashable, unit: str) -> str:
    """
    >>> print(target_from_origin_and_lead("cutoff", "h", "weeks"))
    The target is "cutoff" plus "h", in weeks.
    """
    return f'The target is "{origin}" plus "{lead}", in {unit}.'


@message(Kind.READ, option="outcome_where")
def latest_outcome_vintage_taken(source: str, column: Hashable) -> str:
    """
    >>> print(latest_outcome_vintage_taken("truth.csv", "as_of"))
    In truth.csv there are versions by "as_of", so the latest of each outcome was taken. To take
    another, give outcome_where="as_of=VALUE".
    """
    return (
        f'In {source} there are versions by "{column}", so the latest of each outcome was taken. '
        f"To take another, give {spell('outcome_where', f'{column}=VALUE')}."
    )


@message(Kind.READ)
def latest_history_vintage_taken(source: str, column: Hashable) -> str:
    """
    >>> print(latest_history_vintage_taken("past.csv", "as_of"))
    In past.csv there are versions by "as_of", and the latest was taken.
    """
    return f'In {source} there are versions by "{column}", and the latest was taken.'


@message(Kind.WARNING)
def outcome_differs_across_groups(group: Hashable, count: int, place: str) -> str:
    """
    >>> print(outcome_differs_across_groups("lead", 1, 'row 4, column "y"'))
    the outcome is the same for every "lead" in most cases, but not in 1: see row 4, column "y".
    """
    return (
        f'the outcome is the same for every "{group}" in most cases, but not in {count:,}: '
        f"see {place}."
    )


@message(Kind.READ, prominence=Prominence.DETAIL)
def models_paired(model_count: int, keys: list[Hashable], unpaired: int, total: int) -> str:
    """
    >>> print(models_paired(3, ["date", "site"], 0, 240))
    Paired 3 models on "date", "site": 0 rows of 240 had no partner.
    """
    return (
        f"Paired {model_count} models on {quoted(keys)}: {counted(unpaired, 'row')} of {total:,} "
        "had no partner."
    )


@message(Kind.READ)
def models_paired_in_order() -> str:
    """
    >>> print(models_paired_in_order())
    Nothing labels the rows, so the models' rows were paired in order.
    """
    return "Nothing labels the rows, so the models' rows were paired in order."


@message(Kind.READ, prominence=Prominence.DETAIL)
def case_keys_found(keys: list[Hashable]) -> str:
    """
    >>> print(case_keys_found(["date", "site"]))
    A case is identified by "date", "site".
    """
    return f"A case is identified by {quoted(keys)}."


@message(Kind.READ, prominence=Prominence.DETAIL)
def columns_differ_by_model(columns: list[Hashable]) -> str:
    """
    >>> print(columns_differ_by_model(["spread"]))
    Not used for pairing, as they differ by model: "spread".
    """
    return f"Not used for pairing, as they differ by model: {quoted(columns)}."


@message(Kind.WARNING)
def rows_have_no_partner(model: Hashable | None, column: Hashable, label: str, place: str) -> str:
    """The `model` is None if most rows of every model lack a partner.

    >>> print(rows_have_no_partner("ets", "site", "a-side", "row 82"))
    "ets" has no partner in another model, as the models differ in "site": see "a-side" at row 82.
    >>> print(rows_have_no_partner(None, "site", "a", "row 2"))
    most rows have no partner in another model, as the models differ in "site": see "a" at row 2.
    """
    who = "most rows have" if model is None else f'"{model}" has'
    return (
        f'{who} no partner in another model, as the models differ in "{column}": see '
        f'"{label}" at {place}.'
    )


@message(Kind.WARNING, option="groups")
def rows_of_one_outcome_pooled(column: Hashable) -> str:
    """
    >>> print(rows_of_one_outcome_pooled("scenario"))
    rows that differ only in "scenario" forecast the same outcome, and are pooled. If it names
    models or leads, give model= or lead=. To judge them apart, give groups=.
    """
    return (
        f'rows that differ only in "{column}" forecast the same outcome, and are pooled. If it '
        f"names models or leads, give {spell('model')} or {spell('lead')}. To judge them apart, "
        f"give {spell('groups')}."
    )


@message(Kind.WARNING)
def rows_repeat_a_case(places: str, keys: list[Hashable], same_outcome: bool, count: int) -> str:
    """
    >>> print(rows_repeat_a_case("rows 3 and 90", ["date", "shop"], same_outcome=True, count=2))
    rows 3 and 90 have the same "date", "shop" and the same outcome, as 2 rows do. Each counts as
    a case: is a column missing, or were they copied?
    """
    outcomes = "and the same outcome" if same_outcome else "but different outcomes"
    return (
        f"{places} have the same {quoted(keys)} {outcomes}, as {count:,} rows do. Each counts as "
        "a case: is a column missing, or were they copied?"
    )
