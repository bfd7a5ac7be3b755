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
    """Return a finished study's tables by their file names, in the order in which to write them.

    The rejection rates come last, so that the other tables are there once that one is. There is a
    table of size and power only if the plan has a null competitor.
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
    """Return a row for each cell of these competitors, and a column for each replication.

    `values` runs over (replication, n, level, competitor, test). The rows run over (competitor,
    level, n, test), as those of the tables do.
    """
    chosen = values[:, :, :, [plan.competitors.index(name) for name in competitors]]
    return chosen.transpose(3, 2, 1, 4, 0).reshape(-1, len(values))


def _cross_cells(
    cells: pd.DataFrame, name: str, labels: np.ndarray, **columns: np.ndarray
) -> pd.DataFrame:
    """Return a table with a row for each cell and each of the `labels`, in a column called `name`.

    Each of the further `columns` has shape (cells, labels).
    """
    table = cells.merge(pd.DataFrame({name: labels}), how="cross")
    return table.assign(**{column: values.ravel() for column, values in columns.items()})


def _tabulate_rejections(
    cells: pd.DataFrame, pvalues: np.ndarray, significance: np.ndarray
) -> pd.DataFrame:
    """Return each cell's rejection rate at each significance, with its binomial standard error."""
    replications = pvalues.shape[1]
    rates = (pvalues[:, None] <= significance[:, None]).mean(axis=2)
    errors = np.sqrt(rates * (1 - rates) / replications)
    return _cross_cells(cells, "significance", significance, rate=rates, standard_error=errors)


def _size_adjusted_power(pvalues: np.ndarray, null_pvalues: np.ndarray) -> np.ndarray:
    """Return each cell's power at each of `TEST_SIZES`, as in Davidson and MacKinnon (1998).

    That is the share of its p-values at or below the cut-off which rejects that share of the null
    competitor's. Both arrays have a row for each cell, and a column for each replication.
    """
    replications = pvalues.shape[1]
    ranks = np.ceil(TEST_SIZES * replications - 1e-9).astype(int) - 1
    cutoffs = np.sort(null_pvalues, axis=1)[:, ranks]
    return (pvalues[:, None] <= cutoffs[..., None]).mean(axis=2)
