"""Whether the periods of some cases are separate pieces of evidence."""

import numpy as np
import pandas as pd

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.validation import FEW_PERIODS
from jaxmurphy.messages.evidence_messages import (
    few_origins_counted_as_periods,
    repeated_outcomes_counted_as_periods,
)


def check_periods_are_independent(cases: Cases) -> list[Diagnostic]:
    """Warn where a test that counts every period would overstate the evidence."""
    warnings = []
    if origin := cases.label_columns.get("origin"):
        count = origin.values.nunique()
        if count < FEW_PERIODS and 2 * count <= cases.n:
            warnings.append(few_origins_counted_as_periods(count, origin.name, cases.n))
    if cases.periods is not None and has_fixed_outcomes(cases):
        series = cases.label_columns.get("series")
        warnings.append(repeated_outcomes_counted_as_periods(cases.n, series and series.name))
    return warnings


def has_fixed_outcomes(cases: Cases) -> bool:
    """Whether most series keep one outcome in all their periods, as polls of one election do.

    Without a column of series, it is whether every period has the same set of outcomes.
    """
    if (series := cases.label_columns.get("series")) is None:
        sizes = np.bincount(cases.period)
        if cases.groups or len(sizes) < 3 or sizes.min() < max(sizes.max(), 2):
            return False
        by_period = cases.outcome[np.lexsort((cases.outcome, cases.period))].reshape(len(sizes), -1)
        return bool(np.ptp(by_period[0]) and (by_period == by_period[0]).all())
    table = pd.DataFrame({"outcome": cases.outcome, "period": cases.period}, copy=False)
    by_series = table.groupby(series.values.array, observed=True)
    least, most = by_series.min(), by_series.max()
    has_several_periods = least["period"] < most["period"]
    fixed = least["outcome"][has_several_periods & (least["outcome"] == most["outcome"])]
    # Series that are all zero are more likely to be rare events than fixed ones.
    enough = 0.5 if fixed.nunique() > 1 else 0.95
    return bool(
        has_several_periods.mean() > 0.5 and len(fixed) > max(enough * has_several_periods.sum(), 1)
    )
