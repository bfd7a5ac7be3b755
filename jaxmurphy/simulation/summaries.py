"""A finished study's tables."""

import numpy as np
import pandas as pd

from jaxmurphy.simulation.batches import Batch
from jaxmurphy.simulation.plan import Plan

CELL = ["design", "competitor", "level", "n", "test"]

# The sizes at which size-power curves are given.
SIZES = np.arange(1, 101) / 100


def tables(plan: Plan, results: Batch) -> dict[str, pd.DataFrame]:
    """Each table by its file name."""
    tests = [statistic.study_label for statistic in plan.statistics] + ["dm"]
    order = list(dict.fromkeys([*plan.shown, *plan.competitors]))
    cells = pd.MultiIndex.from_product(
        [[plan.config.design], order, plan.levels, plan.sizes, tests], names=CELL
    ).to_frame(index=False)
    chosen = [plan.competitors.index(name) for name in order]

    def by_cell(values: np.ndarray, competitors: list[int] = chosen) -> np.ndarray:
        """One row for each of `cells`, and a column for each replication."""
        values = np.broadcast_to(values, results.pvalues.shape)[:, :, :, competitors]
        return values.transpose(3, 2, 1, 4, 0).reshape(len(cells), -1)

    def crossed(name: str, labels: np.ndarray, **columns: np.ndarray) -> pd.DataFrame:
        table = cells.merge(pd.DataFrame({name: labels}), how="cross")
        return table.assign(**{column: values.ravel() for column, values in columns.items()})

    pvalues, significance = by_cell(results.pvalues), np.array(plan.config.significance)
    count = pvalues.shape[1]
    rates = (pvalues[:, None] <= significance[:, None]).mean(axis=2)
    errors = np.sqrt(rates * (1 - rates) / count)
    rejections = crossed("significance", significance, rate=rates, standard_error=errors)
    found = {
        "pvalues.csv": crossed(
            "replication",
            results.replications + 1,
            pvalue=pvalues,
            unconverged_fits=by_cell(results.unconverged[..., None]),
        )
    }
    if plan.null_competitor:
        # Davidson and MacKinnon (1998): the power at the cut-off that gives the null each size.
        null = by_cell(results.pvalues, [plan.competitors.index(plan.null_competitor)] * len(order))
        cutoffs = np.sort(null, axis=1)[:, np.ceil(SIZES * count - 1e-9).astype(int) - 1]
        power = (pvalues[:, None] <= cutoffs[..., None]).mean(axis=2)
        found["size_power.csv"] = crossed("size", SIZES, power=power)
    # Written last, so that the other tables are there once this one is.
    shown = rejections["competitor"].isin(plan.shown)
    return found | {"rejection_rates.csv": rejections[shown].reset_index(drop=True)}
