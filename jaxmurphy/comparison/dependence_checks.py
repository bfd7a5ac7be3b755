"""Whether the periods of some cases are separate pieces of evidence."""

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import counted
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.validation import FEW_PERIODS


def dependence_warnings(cases: Cases) -> list[str]:
    """Warnings for a test that counts every period."""
    found = []
    if origin := cases.label_columns.get("origin"):
        count = origin.values.nunique()
        if count < FEW_PERIODS and 2 * count <= cases.n:
            found.append(
                f'the rows come from only {counted(count, "forecast origin")} in "{origin.name}", '
                f"but count as {cases.n:,} periods. Forecasts from one origin share their errors, "
                "so p-values can be far too small. Use evaluate, which allows for that, or make "
                f'"{origin.name}" the time column.'
            )
    if cases.periods is not None and has_fixed_outcomes(cases):
        series = cases.label_columns.get("series")
        events = f'each "{series.name}"' if series else "each event"
        found.append(
            f"the same outcomes repeat in every period, so {cases.n:,} periods are no more "
            "evidence than one, and p-values can be far too small. Use evaluate, which counts "
            f"{events} once, or keep one period's rows."
        )
    return found


def has_fixed_outcomes(cases: Cases) -> bool:
    """Whether most series have one outcome in all their periods."""
    if (series := cases.label_columns.get("series")) is None:
        sizes = np.bincount(cases.period)
        if cases.groups or len(sizes) < 3 or sizes.min() < max(sizes.max(), 2):
            return False
        by_period = cases.outcome[np.lexsort((cases.outcome, cases.period))].reshape(len(sizes), -1)
        return bool(np.ptp(by_period[0]) and (by_period == by_period[0]).all())
    table = pd.DataFrame({"outcome": cases.outcome, "period": cases.period}, copy=False)
    by_series = table.groupby(series.values.array, observed=True)
    least, most = by_series.min(), by_series.max()
    followed = least["period"] < most["period"]
    fixed = least["outcome"][followed & (least["outcome"] == most["outcome"])]
    # Series that are all zero are more likely to be rare events than fixed ones.
    enough = 0.5 if fixed.nunique() > 1 else 0.95
    return bool(followed.mean() > 0.5 and len(fixed) > max(enough * followed.sum(), 1))
