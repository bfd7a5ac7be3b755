"""Sums of the standard loss, and of what else describes the forecasts and the outcomes."""

from collections import defaultdict

import numpy as np

from jaxmurphy.summary.evaluation_plan import GroupPlan
from jaxmurphy.summary.requests import (
    Advantages,
    Descriptions,
    OutcomeSizes,
    OwnLosses,
    PairLosses,
    PairRequest,
    SharedLosses,
    SkippedLosses,
)
from jaxmurphy.summary.totals import AdvantageTotals, DescriptiveTotals, LossTotals, SizeTotals
from jaxmurphy.summing.group_rows import GroupRows
from jaxmurphy.summing.loss_matrix import narrow_to_shared


def sum_own_losses(rows: GroupRows, plan: GroupPlan, request: OwnLosses) -> LossTotals:
    """Sum each forecast's loss over all the cases that it covers, and count and weigh those cases.

    `request.by` names the labels to break the sums down by: ("series",) gives sums for each series.
    The forecasts are on the last axis.
    """
    cells, matrix = rows.cells(plan, request.by), rows.losses
    of_all_cases = cells.sum(), cells.sum(matrix.weights)
    n_cases, weight = zip(
        *(
            of_all_cases
            if present.all()
            else (cells.sum(present), cells.sum(present * matrix.weights))
            for present in matrix.present
        ),
        strict=True,
    )
    loss = [cells.sum(losses) for losses in matrix.losses]
    return LossTotals(np.stack(n_cases, -1).astype(int), np.stack(weight, -1), np.stack(loss, -1))


def sum_pair_losses(rows: GroupRows, plan: GroupPlan, request: PairLosses) -> LossTotals:
    """Sum each forecast's loss over the cases that it shares with each other forecast.

    `request.by` names the labels to break the sums down by: ("window",) gives a square matrix of
    forecasts by rivals for each backtest window. It is slow if there are many labels.
    """
    if not request.by:
        return rows.losses.sum_pairs()
    cells, size = rows.cells(plan, request.by), len(plan.forecasts)
    by_cell = [
        rows.losses.take(np.flatnonzero(cells.of_cases == cell)).sum_pairs()
        for cell in range(cells.count)
    ]
    fields = zip(*by_cell, strict=True)
    return LossTotals(*(np.reshape(field, (*cells.shape, size, size)) for field in fields))


def sum_pair_advantages(rows: GroupRows, plan: GroupPlan, request: Advantages) -> AdvantageTotals:
    """Sum the benchmark's loss less the competitor's, over the cases that both forecast.

    `request.by` names the labels to break the sums down by: ("period",) gives a sum for each
    period. A difference that is mere rounding counts as zero.
    """
    cells = rows.cells(plan, request.by)
    weights, benchmark_loss, competitor_loss = _pair_losses(rows, plan, request)
    advantage = benchmark_loss - competitor_loss
    advantage[np.abs(advantage) <= 4 * np.finfo(float).eps * np.abs(benchmark_loss)] = 0
    return AdvantageTotals(cells.sum(weights), cells.sum(advantage))


def sum_shared_losses(rows: GroupRows, plan: GroupPlan, request: SharedLosses) -> LossTotals:
    """Sum the benchmark's loss and the competitor's, over the cases that both forecast.

    `request.by` names the labels to break the sums down by: ("series",) gives both sums for each
    series.
    """
    cells = rows.cells(plan, request.by)
    weights, *losses = _pair_losses(rows, plan, request)
    loss = np.stack([cells.sum(by_case) for by_case in losses], axis=-1)
    return LossTotals(cells.sum(weights > 0).astype(int), cells.sum(weights), loss)


def sum_skipped_losses(rows: GroupRows, plan: GroupPlan, request: SkippedLosses) -> LossTotals:
    """Sum the benchmark's loss on the cases that a competitor forecast, and on those it skipped.

    The two are the rows of the result, which show whether it skipped the hard cases. There is a
    column for each block, a run of periods or a cluster. A case before the competitor's first
    forecast or after its last does not count as skipped.
    """
    blocks, matrix = rows.cells(plan, ("block",)), rows.losses
    loss = matrix.losses[plan.forecasts.index(request.benchmark)]
    has_benchmark, has_competitor = (
        rows.present[request.benchmark],
        rows.present[request.competitor],
    )
    is_skipped = has_benchmark & ~has_competitor
    if request.competitor in plan.spans:
        first, last = plan.spans[request.competitor]
        time = rows.cells(plan, ("time",)).of_cases
        is_skipped &= (first <= time) & (time <= last)
    masks = has_benchmark & has_competitor, is_skipped
    n_cases, weight, loss = (
        np.array([blocks.sum(mask * values) for mask in masks])
        for values in (1, matrix.weights, loss)
    )
    return LossTotals(n_cases.astype(int), weight, loss)


def _pair_losses(
    rows: GroupRows, plan: GroupPlan, pair: PairRequest
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each case's weight and the pair's two losses. All are 0 in an unshared case."""
    matrix = rows.losses
    first, second = map(plan.forecasts.index, (pair.benchmark, pair.competitor))
    shared = matrix.present[first] & matrix.present[second]
    weights = matrix.weights if shared.all() else matrix.weights * shared
    return weights, matrix.shared_losses(first, second), matrix.shared_losses(second, first)


def sum_outcome_sizes(rows: GroupRows, plan: GroupPlan, request: OutcomeSizes) -> SizeTotals:
    """Count the outcomes and sum their absolute values, to show how large they typically are.

    `request.by` names the labels to break the sums down by: ("quantity",) gives sums for each
    target variable.
    """
    cells = rows.cells(plan, request.by)
    return SizeTotals(cells.sum(), cells.sum(np.abs(rows.cases.outcome)))


def sum_descriptions(rows: GroupRows, plan: GroupPlan, request: Descriptions) -> DescriptiveTotals:
    """Sum each forecast's coverage and MASE, and mark which pairs of forecasts are not identical.

    There is a MASE only for forecasts of a mean or a median on the naive scale.
    """
    cases = rows.cases
    columns: dict[str, np.ndarray] = defaultdict(lambda: np.zeros((2, len(plan.forecasts))))
    # This factor turns an error on the cases' scale into units of the mean absolute change.
    to_mase = cases.label_columns.get("absolute changes")
    if rows.functional.is_vector or rows.functional.level != 0.5:
        to_mase = None
    for number, name in enumerate(plan.forecasts):
        narrowed = narrow_to_shared(cases, rows.functional, [name], rows.present[name])
        if narrowed is None:
            continue
        functional, (forecast,), selection = narrowed
        outcome, weights = cases.outcome[selection], cases.weights[selection]
        values = functional.coverage(forecast, outcome)
        if to_mase is not None:
            values["mase"] = np.abs(forecast - outcome) * to_mase.values.to_numpy()[selection]
        for column, by_case in values.items():
            columns[column][:, number] = np.sum(weights * by_case), weights.sum()
    sums = {column: (total, weight) for column, (total, weight) in columns.items()}
    return DescriptiveTotals(sums, _mark_differences(rows))


def _mark_differences(rows: GroupRows) -> np.ndarray:
    """Return a square matrix with 1 for two forecasts that differ in any case, and else 0."""
    forecasts = list(rows.cases.forecasts.values())
    total_loss = rows.losses.losses.sum(axis=1)
    first_twin = np.arange(len(forecasts))
    for number, values in enumerate(forecasts):
        # Only forecasts of equal loss can be equal, so few are compared case by case.
        for earlier in np.flatnonzero(total_loss[:number] == total_loss[number]):
            if np.array_equal(forecasts[earlier], values, equal_nan=True):
                first_twin[number] = earlier
                break
    return (first_twin[:, None] != first_twin).astype(int)
