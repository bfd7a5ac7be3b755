"""`summarise`: take the sums that are requested of any part of the cases."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import report_each
from jaxmurphy.summary import requests
from jaxmurphy.summary.evaluation_plan import GroupPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summing import sum_losses, sum_ranges
from jaxmurphy.summing.group_rows import GroupRows

# The most memory that a number of a forecast takes while it is summed.
ROW_BYTES = 60

SUMMED_BY: dict[type[requests.Request], Callable[[GroupRows, GroupPlan, Any], Any]] = {
    requests.OwnLosses: sum_losses.sum_own_losses,
    requests.PairLosses: sum_losses.sum_pair_losses,
    requests.Descriptions: sum_losses.sum_descriptions,
    requests.OutcomeSizes: sum_losses.sum_outcome_sizes,
    requests.Advantages: sum_losses.sum_pair_advantages,
    requests.SharedLosses: sum_losses.sum_shared_losses,
    requests.SkippedLosses: sum_losses.sum_skipped_losses,
    requests.ScannedRanges: sum_ranges.sum_scanned_ranges,
    requests.LossParts: sum_ranges.sum_loss_parts,
}


def summarise(
    rows_by_group: Sequence[GroupRows],
    group_plans: Sequence[GroupPlan],
    wanted: Iterable[requests.Request],
    deferred: Iterable[requests.Request] = (),
    stage: str = "Summing losses",
    on_each: Callable[[requests.Request], None] | None = None,
) -> Summary:
    """Compute the requested sums over the cases, such as losses by series, as a `Summary`.

    The summaries of separate sets of a table's rows add up to the summary of the whole table.

    Args:
        rows_by_group: any of the cases of each group, or none of them.
        group_plans: the plan of each group, which was made from the whole sample.
        wanted: the sums to take now, in threads.
        deferred: sums to take only if they are read. The summary then refers to the rows.
        stage: what a progress display calls this work.
        on_each: called with each of the `wanted` when it is done.
    """

    def defer(request: requests.Request) -> partial[Any]:
        return partial(
            _sum_request, rows_by_group[request.group], group_plans[request.group], request
        )

    entries: dict[requests.Request, Any] = {request: defer(request) for request in deferred}
    wanted = list(dict.fromkeys(wanted))
    results = thread_map(lambda x: defer(x)(), wanted, largest_forecast(rows_by_group), ROW_BYTES)
    for request, totals in zip(wanted, report_each(stage, results, len(wanted)), strict=True):
        entries[request] = totals
        if on_each:
            on_each(request)
    return Summary(entries)


def largest_forecast(rows_by_group: Sequence[GroupRows]) -> int:
    """Return the most numbers that any one forecast has in any one group."""
    return max(np.size(x) for rows in rows_by_group for x in rows.cases.forecasts.values())


def _sum_request(rows: GroupRows, plan: GroupPlan, request: requests.Request) -> Any:
    """Compute the sums that `request` names over one group's cases, or None if it has none."""
    return SUMMED_BY[type(request)](rows, plan, request) if len(rows.cases.outcome) else None
