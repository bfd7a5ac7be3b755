"""The rates in a ranking: of each forecast's own cases, by their weights."""

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.display.text.evaluation_text import tabulate_ranking
from tests import reference

B, C, Y = reference.forecasts(0, kind="ties")
WEIGHTS = np.exp(abs(Y - C))  # heavy where a forecast misses
TABLE = pd.DataFrame({"y": Y, "w": WEIGHTS})


def evaluate(forecasts, functional):
    """From an array for each name, with a column for each number of a forecast."""
    parts = {name: pd.DataFrame(x).add_prefix(name) for name, x in forecasts.items()}
    table = pd.concat([TABLE, *parts.values()], axis=1)
    columns = {name: list(part) for name, part in parts.items()}
    return jm.evaluate(table, "y", functional, forecasts=columns, weights="w", horizon=1)


def share(events):
    return pytest.approx(WEIGHTS[events].sum() / WEIGHTS.sum())


@pytest.mark.parametrize(("level", "sign"), [(0.3, -1), (0.7, 1)])
def test_exceedances_are_weighted_on_a_forecasts_own_cases_and_a_tie_is_none(level, sign):
    whole, late = C + sign / 2, np.where(np.arange(60) < 15, np.nan, B + sign / 2)
    assert (whole == Y).any()
    table = TABLE.assign(whole=whole, late=late)
    result = jm.evaluate(table, "y", jm.Quantile(level), weights="w", horizon=1)
    rates = result.ranking.set_index("forecast")["exceedances"]
    assert rates["whole"] == share(sign * Y > sign * whole)
    assert rates["late"] == pytest.approx(
        WEIGHTS[sign * Y > sign * late].sum() / WEIGHTS[15:].sum()
    )


def test_coverage_is_weighted_takes_in_both_ends_and_is_shown_under_its_own_size():
    quantiles = C[:, None] + [-1.5, -0.5, 0.5, 1.5]
    assert (quantiles == Y[:, None]).any(axis=0).all()
    result = evaluate({"only": quantiles}, jm.Quantiles([0.05, 0.25, 0.75, 0.95]))
    (row,) = result.ranking.itertuples()
    assert row.coverage_50 == share(abs(Y - C) <= 0.5)
    assert row.coverage_90 == share(abs(Y - C) <= 1.5)
    cells = tabulate_ranking(result)
    shown = dict(zip(cells.header, *cells.rows, strict=True))
    assert float(shown["Cover 90%"].strip("%")) == pytest.approx(100 * row.coverage_90, abs=0.05)


def test_nineteen_members_cover_90_percent_between_their_least_and_greatest():
    """An exchangeable outcome falls in each of the 20 gaps between them equally often."""
    members = C[:, None] + np.linspace(-1.8, 1.8, 19)
    (row,) = evaluate({"only": members}, jm.Ensemble()).ranking.itertuples()
    assert row.coverage_90 == share((members[:, 0] <= Y) & (members[:, 18] >= Y))
    assert row.coverage_50 == share((members[:, 4] <= Y) & (members[:, 14] >= Y))


def test_cases_without_a_forecast_count_as_omitted_like_those_without_an_outcome():
    table = pd.DataFrame({"y": Y, "b": B, "c": C})
    table.loc[[3, 4], "y"], table.loc[[7, 8, 9], ["b", "c"]] = np.nan, np.nan
    assert jm.evaluate(table, "y", jm.Mean(), horizon=1).n_omitted == 5
