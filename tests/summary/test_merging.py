"""Any split of the cases, summarised apart and merged in any order, gives the whole's result."""

from functools import reduce
from operator import add

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.evaluation import assemble_result
from jaxmurphy.summary.requests import OwnLosses, PairLosses
from jaxmurphy.summing.group_rows import GroupRows
from jaxmurphy.summing.summarise import summarise

pytestmark = pytest.mark.filterwarnings("ignore::jaxmurphy.DataWarning")

TABLES = ["ranking", "pairs", "ranges", "verdicts", "gains", "profile", "by_lead", "by_series"]
ROLES = {"series": "shop", "origin": "origin", "lead": "lead", "weights": "w", "n_resamples": 199}


def panel(seed, origins):
    """A skewed, weighted and ragged backtest, whose series differ greatly in size."""
    rng = np.random.default_rng(seed)
    keys = pd.MultiIndex.from_product([range(12), range(origins), [1, 2]])
    table = keys.to_frame(index=False, name=["shop", "origin", "lead"])
    level = rng.lognormal(0, 2, 12)[table["shop"]]
    for name, noise in ("y", 0.4), ("old", 0.7), ("new", 0.2), ("ragged", 0.3):
        table[name] = level * rng.lognormal(0, noise, len(table))
    table["ragged"] = table["ragged"].mask(rng.random(len(table)) < 0.4)
    return table.assign(w=rng.uniform(0.1, 1, len(table)), region=table["shop"] % 2)


def with_two_numbers(table, factors):
    """Each forecast in two columns, and the option that names them."""
    names = ["old", "new", "ragged"]
    columns = {f"{name}{i}": table[name] * x for name in names for i, x in enumerate(factors)}
    forecasts = {name: [f"{name}0", f"{name}1"] for name in names}
    return table.drop(columns=names).assign(**columns), {"forecasts": forecasts}


def with_uneven_levels(table):
    """A long table of three quantiles, of which one forecast gives only two."""
    rows = table.melt(["shop", "origin", "lead", "y", "w", "region"], var_name="model").dropna()
    rows = pd.concat([rows.assign(q=x, value=rows["value"] * (x + 0.5)) for x in (0.25, 0.5, 0.75)])
    options = {"model": "model", "value": "value", "level": "q"}
    return rows.query("model != 'ragged' or q != 0.5"), options


POINTS = {"forecasts": ["old", "new", "ragged"]}
DESIGNS = {
    "means over time": lambda seed: (jm.Mean(), panel(seed, 24), POINTS),
    "few windows in groups": lambda seed: (
        jm.Median(),
        panel(seed, 3).assign(twin=lambda x: x["old"]),
        {"groups": "region", "benchmark": "old"},
    ),
    "uneven levels": lambda seed: (jm.Quantiles(), *with_uneven_levels(panel(seed, 24))),
    "shortfalls": lambda seed: (jm.Shortfall(0.75), *with_two_numbers(panel(seed, 24), [1.2, 1.6])),
}


def summarise_in_parts(rng):
    """A stand-in for `summarise` that splits the rows at random, with a tiny and an empty part."""

    def in_parts(rows_by_group, plans, wanted, deferred=(), **_):
        wanted, deferred = list(wanted), list(deferred)
        labels = [
            rng.choice(4, len(x.cases.outcome), p=[0.7, 0.28, 0.02, 0]) for x in rows_by_group
        ]
        parts = [
            [
                GroupRows(rows.cases.take(np.flatnonzero(label == part)), rows.functional)
                for rows, label in zip(rows_by_group, labels, strict=True)
            ]
            for part in rng.permutation(4)
        ]
        return reduce(add, [summarise(part, plans, wanted, deferred) for part in parts])

    return in_parts


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("design", DESIGNS)
def test_the_summaries_of_any_split_merge_to_the_result_of_the_whole(design, seed, monkeypatch):
    functional, table, options = DESIGNS[design](seed)
    whole = jm.evaluate(table, "y", functional, **ROLES, **options)
    monkeypatch.setattr(
        assemble_result, "summarise", summarise_in_parts(np.random.default_rng(seed))
    )
    merged = jm.evaluate(table, "y", functional, **ROLES, **options)

    assert (merged.answer, merged.best) == (whole.answer, whole.best)
    for name in [*TABLES, "windows", "diagnostics"]:
        pd.testing.assert_frame_equal(getattr(merged, name), getattr(whole, name), rtol=1e-9)
    assert len(whole.by_lead) == 2 * len(whole.gains)


def test_sums_by_any_axes_are_those_of_pandas():
    table = panel(0, 3)
    result = jm.evaluate(table, "y", jm.Mean(), **ROLES, **POINTS)
    requests = OwnLosses(0, ("series", "lead")), PairLosses(0, ("window",))
    summary = summarise([result.group_gains[0].rows], result.plan.groups, requests)

    losses = table[result.forecasts].sub(table["y"], axis=0).pow(2)
    losses = losses.mul(table["w"] / table["w"].max(), axis=0)
    by_series = losses.groupby([table["shop"].astype(str), table["lead"]]).sum()
    by_series = by_series.loc[result.plan.groups[0].axes["series"].labels.astype(str)]
    assert summary[requests[0]].loss.reshape(-1, 3) == pytest.approx(by_series.to_numpy())
    beside_ragged = losses.dropna().groupby(table["origin"]).sum()
    assert summary[requests[1]].loss[:, :, 2] == pytest.approx(beside_ragged.to_numpy())


def test_a_part_with_a_label_that_the_plan_does_not_know_is_refused():
    table = panel(0, 3)
    whole, first_lead = (
        jm.evaluate(x, "y", jm.Mean(), **ROLES, **POINTS) for x in (table, table[::2])
    )
    with pytest.raises(ValueError, match="does not know"):
        summarise(
            [whole.group_gains[0].rows], first_lead.plan.groups, [OwnLosses(0, ("series", "lead"))]
        )
