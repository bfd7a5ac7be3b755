"""Pairing the rows of a long table, so that each case has at most one forecast from each model."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import quoted
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.messages.join_messages import (
    case_keys_found,
    columns_differ_by_model,
    models_paired,
    rows_have_no_partner,
)
from jaxmurphy.schema.join_keys import SAME_VALUE_RTOL, Keys, varies_within


def pair_models(
    keys: Keys,
    models: list[Hashable],
    required: list[Hashable],
    candidates: list[Hashable],
    outcomes: np.ndarray,
    has_members: bool = False,
) -> tuple[list[Hashable], list[Hashable]]:
    """Choose the columns that show which rows of different models forecast the same thing.

    Those columns are called keys, and the rows that agree in them are one case. The choice is added
    to the table's notes. It raises if a model has two forecasts of one case.

    Args:
        keys: the table, with each row's model.
        models: the models' names, in the order of their codes.
        required: the columns that are keys in any case.
        candidates: the columns that are keys if they are needed.
        outcomes: each row's outcome.
        has_members: whether the rows of one forecast are the members of an ensemble.

    Returns:
        The keys, and then those other candidates whose values differ within a case.
    """
    case_keys = keys.choose_fewest_keys(required, candidates)
    if has_members:  # a member's name may be unique to its case, so that no key seems needed
        case_keys = keys.add_varying_labels(case_keys, candidates)
    case_keys = _add_key_to_separate_outcomes(keys, case_keys, required, candidates, outcomes)
    _require_one_forecast_per_case(keys, models, case_keys, required)
    is_paired = keys.mark_paired_rows(case_keys)
    notes = keys.table.notes
    if len(models) > 1:
        if not is_paired.all():
            _warn_of_unpaired_rows(keys, models, case_keys, required, is_paired)
        notes.append(models_paired(len(models), case_keys, int(np.sum(~is_paired)), len(is_paired)))
    else:
        notes.append(case_keys_found(case_keys))

    case_numbers = keys.number_cases(case_keys)
    model_outputs = [
        name
        for name in candidates
        if name not in case_keys and _differs_within_cases(keys, case_numbers, name)
    ]
    if model_outputs:
        notes.append(columns_differ_by_model(model_outputs))
    return case_keys, model_outputs


def _differs_within_cases(keys: Keys, case_numbers: np.ndarray, name: Hashable) -> bool:
    """Return whether the column `name` differs between any two rows with equal `case_numbers`.

    Fractions that differ only by rounding count as equal.
    """
    if keys.table.is_fractional(name):
        values = keys.table.lenient_values(name).to_numpy(float)
        return bool(varies_within(case_numbers, values, SAME_VALUE_RTOL).any())
    return bool(varies_within(case_numbers, keys.encode_column(name)).any())


def _add_key_to_separate_outcomes(
    keys: Keys,
    case_keys: list[Hashable],
    required: list[Hashable],
    candidates: list[Hashable],
    outcomes: np.ndarray,
) -> list[Hashable]:
    """Choose again the columns that pair the models' rows, if paired rows have different outcomes.

    `case_keys` are the columns, or keys, chosen so far. The new choice has the `required` columns,
    one of the `candidates` that separates such rows, and any others that are needed.

    For example, one model may forecast site A on a day when another forecasts site B. Neither needs
    the site to tell its own rows apart. The keys are unchanged if no single candidate ends all the
    conflicts while it keeps most of the other pairs.
    """
    conflict_count = varies_within(keys.number_cases(case_keys), outcomes, SAME_VALUE_RTOL).sum()
    if not conflict_count:
        return case_keys
    for name in candidates:
        if name in case_keys or keys.table.is_fractional(name):
            continue
        other_candidates = [other for other in candidates if other != name]
        new_keys = keys.choose_fewest_keys([*required, name], other_candidates)
        paired_count = keys.mark_paired_rows(new_keys).sum()
        if paired_count == 0:
            continue
        # The outcomes of different cases can agree by chance, but most of them will not.
        if keys.mark_paired_rows(case_keys).sum() - paired_count > 4 * conflict_count:
            continue
        if not varies_within(keys.number_cases(new_keys), outcomes, SAME_VALUE_RTOL).any():
            return new_keys
    return case_keys


def _require_one_forecast_per_case(
    keys: Keys, models: list[Hashable], case_keys: list[Hashable], required: list[Hashable]
) -> None:
    """Raise if a model has two forecasts of one thing: two rows that agree in all `case_keys`.

    It also raises if two rows differ only in a numeric output of the model, such as a spread, that
    was mistaken for an identifying column. Such a column shows itself by keeping many rows from
    pairing with other models' rows. The `required` columns are never suspected.
    """
    is_repeated = keys.mark_repeated_rows(case_keys)
    if is_repeated.any():
        raise _build_duplicate_error(keys, models, case_keys, is_repeated)
    is_unpaired = ~keys.mark_paired_rows(case_keys)
    if not is_unpaired.any():
        return
    for name in case_keys:
        if name in required or not keys.holds_measurements(name):
            continue
        other_keys = [key for key in case_keys if key != name]
        is_repeated = keys.mark_repeated_rows(other_keys)
        rows_kept_from_pairing = np.sum(is_unpaired & keys.mark_paired_rows(other_keys))
        if rows_kept_from_pairing > min(is_repeated.sum(), len(is_unpaired) / 2):
            ending = f' They differ in "{name}", but the models do not share that, so it is no key.'
            raise _build_duplicate_error(keys, models, other_keys, is_repeated, ending)


def _build_duplicate_error(
    keys: Keys,
    models: list[Hashable],
    case_keys: list[Hashable],
    is_repeated: np.ndarray,
    ending: str = "",
) -> InputError:
    """Return the error that names the first two rows in which one model forecasts the same case."""
    table = keys.table
    if not case_keys:
        return InputError(
            f"{table.name} has no column, such as a date, on which to pair the models.{ending}"
        )
    if keys.part is not None:
        case_keys = [*case_keys, keys.part]
    case_numbers = keys.number_cases(case_keys)
    first_row = int(np.argmax(is_repeated))
    model = keys.model_codes[first_row]
    is_same_forecast = (case_numbers == case_numbers[first_row]) & (keys.model_codes == model)
    second_row = np.flatnonzero(is_same_forecast)[1]
    return InputError(
        f'{table.places.describe_two(first_row, second_row)}: "{models[model]}" has two '
        f"forecasts for the same {quoted(case_keys)}.{ending}"
    )


def _warn_of_unpaired_rows(
    keys: Keys,
    models: list[Hashable],
    case_keys: list[Hashable],
    required: list[Hashable],
    is_paired: np.ndarray,
) -> None:
    """Warn if most rows of every model, or all rows of one model, pair with no other model's.

    Rows pair if they agree in the columns `case_keys`, and `is_paired` marks those that do. The
    warning names the column without which the most rows would pair. In a tie, it prefers to blame a
    column that is not `required`.
    """
    paired_shares = pd.Series(is_paired).groupby(keys.model_codes).mean()
    if paired_shares.max() < 0.5:
        model = None
        is_affected = ~is_paired
    elif paired_shares.min() == 0:
        model = models[paired_shares.idxmin()]
        is_affected = keys.model_codes == paired_shares.idxmin()
    else:
        return

    def rank_as_culprit(name: Hashable) -> tuple[int, bool]:
        """Count the rows that pair without this key. A key that is not required wins a tie."""
        other_keys = [key for key in case_keys if key != name]
        return int(np.sum(is_affected & keys.mark_paired_rows(other_keys))), name not in required

    culprit = max(case_keys, key=rank_as_culprit)
    row = int(np.argmax(is_affected))
    label = f"{keys.table.labels(culprit).iloc[row]}"
    warn(rows_have_no_partner(model, culprit, label, keys.table.places.describe(row)))
