"""A finished study's tables."""

import numpy as np
import pandas as pd

from jaxmurphy.simulation.batches import Batch
from jaxmurphy.simulation.plan import Plan

# The columns that name a *cell* of a study: one test of one competitor, at one level and one n.
CELL_COLUMNS = ["design", "competitor", "level", "n", "test"]

# The sizes (rates of false rejection) at which size-power curves are given.
TEST_SIZES = np.arange(1, 101) / 100


def make_tables(plan: Plan, results: Batch) -> dict[str, pd.DataFrame]:
    """Turn a finished simulation's p-values into its tables of results, keyed by file name.

    The tables give every p-value, the size-adjusted power, and the rejection rates. They should be
    written in that order, so that the others are there once the rates are. The table of power is
    made only if the plan has a null competitor: a forecast for which the null hypothesis holds.
    """
    tests = [statistic.study_label for statistic in plan.statistics] + ["dm"]
    competitors = list(dict.fromkeys([*plan.shown, *plan.competitors]))
    cells = pd.MultiIndex.from_product(
        [[plan.config.design], competitors, plan.levels, plan.sizes, tests], names=CELL_COLUMNS
    ).to_frame(index=False)
    pvalues = _arrange_by_cell(plan, results.pvalues, competitors)
    unconverged = np.broadcast_to(results.unconverged[..., None], results.pvalues.shape)

    tables = {}
    tables["pvalues.csv"] = _cross_cells(
        cells,
        "replication",
        results.replications + 1,
        pvalue=pvalues,
        unconverged_fits=_arrange_by_cell(plan, unconverged, competitors),
    )
    if plan.null_competitor:
        null_competitors = [plan.null_competitor] * len(competitors)
        null_pvalues = _arrange_by_cell(plan, results.pvalues, null_competitors)
        power = _size_adjusted_power(pvalues, null_pvalues)
        tables["size_power.csv"] = _cross_cells(cells, "size", TEST_SIZES, power=power)
    rates = _tabulate_rejections(cells, pvalues, np.array(plan.config.significance))
    is_shown = rates["competitor"].isin(plan.shown)
    tables["rejection_rates.csv"] = rates[is_shown].reset_index(drop=True)
    return tables


def _arrange_by_cell(plan: Plan, values: np.ndarray, competitors: list[str]) -> np.ndarray:
    """Reshape a simulation's results into a matrix with a column for each repeat (replication).

    `values` has the axes (replication, n, level, competitor, test). Each row of the result is a
    *cell*: one test of one of these `competitors`, at one level and one sample size n. The rows are
    ordered by competitor, level, n and test, as those of the tables are.
    """
    chosen = values[:, :, :, [plan.competitors.index(name) for name in competitors]]
    return chosen.transpose(3, 2, 1, 4, 0).reshape(-1, len(values))


def _cross_cells(
    cells: pd.DataFrame, name: str, labels: np.ndarray, **columns: np.ndarray
) -> pd.DataFrame:
    """Return a long table that repeats each row of `cells` once for each of the `labels`.

    A row of `cells` names one test of one competitor, at one level and sample size. The labels,
    such as significance levels, go in a new column called `name`. Each further keyword adds a
    column, from an array of shape (rows of `cells`, labels).
    """
    table = cells.merge(pd.DataFrame({name: labels}), how="cross")
    return table.assign(**{column: values.ravel() for column, values in columns.items()})


def _tabulate_rejections(
    cells: pd.DataFrame, pvalues: np.ndarray, significance: np.ndarray
) -> pd.DataFrame:
    """Return a table of how often each test rejected at each `significance` level.

    A row of `cells` names one test of one competitor, at one level and sample size. The same row of
    `pvalues` holds its p-value in each repeat of the simulation. Each rate comes with its binomial
    standard error.
    """
    replications = pvalues.shape[1]
    rates = (pvalues[:, None] <= significance[:, None]).mean(axis=2)
    errors = np.sqrt(rates * (1 - rates) / replications)
    return _cross_cells(cells, "significance", significance, rate=rates, standard_error=errors)


def _size_adjusted_power(pvalues: np.ndarray, null_pvalues: np.ndarray) -> np.ndarray:
    """Return each test's power when its rate of false rejections is held at 1%, 2%, up to 100%.

    Both arrays have a row for each test, and a column for each repeat of the simulation.
    `null_pvalues` come from data for which the null hypothesis holds. For each rate in
    `TEST_SIZES`, they give the cut-off that rejects that share of them. The power is the share of
    `pvalues` at or below that cut-off, as in Davidson and MacKinnon (1998).
    """
    replications = pvalues.shape[1]
    ranks = np.ceil(TEST_SIZES * replications - 1e-9).astype(int) - 1
    cutoffs = np.sort(null_pvalues, axis=1)[:, ranks]
    return (pvalues[:, None] <= cutoffs[..., None]).mean(axis=2)
