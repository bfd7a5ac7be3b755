"""Find the cases that every model forecasts, and name the model that limits them."""

from collections.abc import Hashable

import numpy as np

from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.messages import case_messages


def find_shared_cases(has_row_by_model: dict[Hashable, np.ndarray]) -> np.ndarray:
    """Return a mask of the cases that every model has a row for.

    A case is one outcome to be forecast. `has_row_by_model` gives each model's name a mask over all
    the cases, which is true where the user's data have a row of that model.

    If that leaves out a case that some model has, warn; and if it leaves no case, raise. Both
    messages name the model without which the others would share the most cases.
    """
    has_row = np.array(list(has_row_by_model.values()))  # of shape (models, cases)
    is_shared = np.logical_and.reduce(has_row)
    shared_count = int(is_shared.sum())
    total = int(has_row.any(axis=0).sum())
    if shared_count == total:
        return is_shared

    models = range(len(has_row))
    shared_without = [int(np.delete(has_row, i, axis=0).all(axis=0).sum()) for i in models]
    limiting = max(models, key=lambda i: (shared_without[i], -has_row[i].sum()))
    name = list(has_row_by_model)[limiting]
    model_cases = int(has_row[limiting].sum())
    omitting_it_helps = len(has_row) > 2 and shared_without[limiting] > shared_count
    others_share = shared_without[limiting] if omitting_it_helps else None
    if not shared_count:
        cause = case_messages.describe_limiting_model(name, model_cases, others_share)
        raise InputError(
            f"the models share none of the {total:,} cases. {cause}. "
            "To leave a model out, name the others with --forecast (forecasts= in Python)."
        )
    left_out = total - shared_count
    warn(case_messages.unshared_cases_left_out(left_out, total, name, model_cases, others_share))
    return is_shared
