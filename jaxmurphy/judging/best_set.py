"""The best set: which forecasts could be the best, under the standard loss."""

from collections import defaultdict
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from jaxmurphy.core.scan import tie_tolerance
from jaxmurphy.judging.scan_tests import ScanTests
from jaxmurphy.judging.sign_draws import blocks_needed


class SetMembership(NamedTuple):
    """Whether a forecast could be tested against any rival, and which rivals rule it out."""

    judged: bool = False
    ruled_out_by: tuple[Hashable, ...] = ()  # the rivals that share the least p-value


def judge_memberships(tests: ScanTests) -> dict[tuple[int, Hashable], SetMembership]:
    """Test whether each forecast could be the best of its group. The keys are (group, forecast).

    The result says which rivals, if any, rule each forecast out. It omits a forecast that shares
    too little data with every rival.

    A forecast is the best only if no rival beats it, so its test needs no allowance for the other
    forecasts' tests. At half the significance, two equal forecasts get a two-sided test.
    """
    level, scores = tests.significance / 2, tests.standard_scores()
    has_enough_blocks = tests.blocks_used[tests.pair] >= blocks_needed(level)
    tests_by_forecast = defaultdict(list)
    for number in np.flatnonzero(has_enough_blocks).tolist():
        group, forecast, _ = tests.challenges[number]
        tests_by_forecast[group, forecast].append(number)
    memberships = {}
    for key, numbers in tests_by_forecast.items():
        # The sample is the first column. The statistic is the least p-value over the rivals.
        counts = np.array([_count_reaching(row) for row in scores[numbers]])
        least = counts.min(axis=0)
        strongest = np.array(numbers)[counts[:, 0] == least[0]]
        rivals = tuple(tests.challenges[number].competitor for number in strongest)
        is_ruled_out = np.mean(least <= least[0]) <= level
        memberships[key] = SetMembership(True, rivals if is_ruled_out else ())
    return memberships


def _count_reaching(values: np.ndarray) -> np.ndarray:
    """For each value, count the values that are as high: its p-value, times their number."""
    return len(values) - np.searchsorted(np.sort(values), values - tie_tolerance(values))


def find_cycles(ruled_out_by: dict[Hashable, Hashable]) -> list[Hashable]:
    """Return the forecasts that beat each other in a circle, as when A beats B, B C, and C A.

    `ruled_out_by` maps each forecast to the rival that beats it.
    """
    reached = set(ruled_out_by)
    for _ in ruled_out_by:
        reached = {ruled_out_by[name] for name in reached}
    return [name for name in ruled_out_by if name in reached]
