"""Answers that stay valid however often they are rerun on a growing table.

Each look is judged at a stricter level, which depends only on the number of independent periods.
This is an asymptotic confidence sequence with Robbins' normal-mixture boundary, so it needs no
record of earlier looks.
"""

import numpy as np

from jaxmurphy.summary.evaluation_plan import EvaluationPlan

# The boundary is tightest at about this many independent periods.
TIGHTEST_AT = 100

# A single look shortens its blocks until there are ten. A monitored one does not, since blocks that
# are shorter than the dependence mislead most at a strict level. It waits until enough have grown.
# This is the `fewest` of `count_blocks` that says so.
NO_SHORTENING = 1


def significance_of_a_look(
    independent_periods: np.ndarray | float, significance: float
) -> np.ndarray:
    """Return the stricter two-sided level for one "look": one of many runs on a growing table.

    With it, the chance of a false claim in any of the runs is about `significance` at most.
    `independent_periods` is the amount of data at this run.

    >>> round(float(significance_of_a_look(100, 0.05)), 4)
    0.0024
    """
    from scipy.special import ndtr  # slow to import

    tuning = (-2 * np.log(significance) + np.log(1 - 2 * np.log(significance))) / TIGHTEST_AT
    time = np.maximum(independent_periods, 2) * tuning
    boundary = np.sqrt(2 * (time + 1) / time * np.log(np.sqrt(time + 1) / significance))
    return 2 * ndtr(-boundary)


def significance_at_size(plan: EvaluationPlan, n_periods: np.ndarray | int) -> np.ndarray:
    """Return the level at which a monitored table would be judged if it had so many periods."""
    independent = plan.units.independent_periods * n_periods / plan.units.n
    return significance_of_a_look(independent, 1 - plan.confidence)
