"""Pairing the rows of a long table, so that each case has at most one from each model."""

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
from jaxmurphy.schema.join_keys import AGREEMENT, Keys, varies


def pair_models(
    keys: Keys,
    models: list[Hashable],
    fixed: list[Hashable],
    others: list[Hashable],
    outcome: np.ndarray,
    of_members: bool = False,
) -> tuple[list[Hashable], list[Hashable]]:
    """The `fixed` keys with the `others` that act as keys; and those that differ by model."""
    table = keys.table
    names = keys.fewest(fixed, others)
    if of_members:  # their names need not repeat from case to case, and then hide the keys
        names = keys.splitting(names, others)
    names = _telling_outcomes_apart(keys, names, fixed, others, outcome)
    _require_one_row_each(keys, models, names, fixed)
    partnered = keys.partnered(names)
    if len(models) > 1 and not partnered.all():
        _name_the_cause(keys, models, names, fixed, partnered)

    case = keys.cases(names)
    if models[1:]:
        table.notes.append(models_paired(len(models), names, int(np.sum(~partnered)), len(case)))
    else:
        table.notes.append(case_keys_found(names))
    outputs = [name for name in others if name not in names and _differs(keys, case, name)]
    if outputs:
        table.notes.append(columns_differ_by_model(outputs))
    return names, outputs


def _differs(keys: Keys, case: np.ndarray, name: Hashable) -> bool:
    if keys.table.is_fractional(name):
        return bool(varies(case, keys.table.rough_values(name).to_numpy(float), AGREEMENT).any())
    return bool(varies(case, keys.codes(name)).any())


def _telling_outcomes_apart(
    keys: Keys,
    names: list[Hashable],
    fixed: list[Hashable],
    others: list[Hashable],
    outcome: np.ndarray,
) -> list[Hashable]:
    """With one more key, if that alone stops rows with different outcomes from being paired."""
    if not (conflicts := varies(keys.cases(names), outcome, AGREEMENT).sum()):
        return names
    for name in others:
        if name not in names and not keys.table.is_fractional(name):
            more = keys.fewest([*fixed, name], [other for other in others if other != name])
            paired = keys.partnered(more).sum()
            # Outcomes of different cases can agree by chance, but not most of them.
            to_the_point = paired > 0 and keys.partnered(names).sum() - paired <= 4 * conflicts
            if to_the_point and not varies(keys.cases(more), outcome, AGREEMENT).any():
                return more
    return names


def _require_one_row_each(
    keys: Keys, models: list[Hashable], names: list[Hashable], fixed: list[Hashable]
) -> None:
    """Raise for two forecasts of one case, though some output of the model tell them apart."""
    if (repeated := keys.repeated(names)).any():
        raise _two_forecasts(keys, models, names, repeated)
    alone = ~keys.partnered(names)
    for name in names if alone.any() else []:
        if name in fixed or not keys.is_measured(name):
            continue
        rest = [key for key in names if key != name]
        repeated, parted = keys.repeated(rest), np.sum(alone & keys.partnered(rest))
        if parted > min(repeated.sum(), len(alone) / 2):
            why = f' They differ in "{name}", but the models do not share that, so it is no key.'
            raise _two_forecasts(keys, models, rest, repeated, why)


def _two_forecasts(
    keys: Keys, models: list[Hashable], names: list[Hashable], repeated: np.ndarray, why: str = ""
) -> InputError:
    table, case, first = keys.table, keys.cases(names), int(np.argmax(repeated))
    if not names:
        return InputError(
            f"{table.name} has no column, such as a date, on which to pair the models.{why}"
        )
    if keys.part is not None:
        names = [*names, keys.part]
        case = keys.cases(names)
    second = np.flatnonzero((case == case[first]) & (keys.model == keys.model[first]))[1]
    return InputError(
        f'{table.places.describe_two(first, second)}: "{models[keys.model[first]]}" has two '
        f"forecasts for the same {quoted(names)}.{why}"
    )


def _name_the_cause(
    keys: Keys,
    models: list[Hashable],
    names: list[Hashable],
    fixed: list[Hashable],
    partnered: np.ndarray,
) -> None:
    """Warn of the key that leaves every model, or all of one model, mostly without partners."""
    shares = pd.Series(partnered).groupby(keys.model).mean()
    if shares.max() < 0.5:
        who, alone = None, ~partnered
    elif shares.min() == 0:
        who, alone = models[shares.idxmin()], keys.model == shares.idxmin()
    else:
        return

    def regained(name: Hashable) -> tuple[int, bool]:
        rest = [key for key in names if key != name]
        return int(np.sum(alone & keys.partnered(rest))), name not in fixed

    cause = max(names, key=regained)
    row = int(np.argmax(alone))
    warn(
        rows_have_no_partner(
            who, cause, str(keys.table.labels(cause).iloc[row]), keys.table.places.describe(row)
        )
    )
