"""Warnings about periods that are not separate evidence, and values that cannot be meant."""

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from tests.diagnostics import warns

RNG = np.random.default_rng(0)
DAY, UNIT = np.divmod(np.arange(240), 4)
PANEL = pd.DataFrame(RNG.normal(size=(240, 3)), columns=["y", "a", "b"]).assign(
    day=DAY, unit=np.array(list("pqrs"))[UNIT]
)
pytestmark = pytest.mark.tolerates("advantage_rests_on_rare_losses")


def compare(table, functional=None, **options):
    options |= {"time": "day", "n_resamples": 199}
    return jm.compare(table, "y", functional or jm.Mean(), **options)


def test_few_origins_are_named():
    with warns("few_origins_counted_as_periods", count=3, column="cutoff", periods=60):
        compare(PANEL.assign(cutoff=DAY // 20 * 20 - 1))
    assert not compare(PANEL.assign(cutoff=DAY - 1 - UNIT)).warnings


@pytest.mark.parametrize("dropped", [[], ["unit"]])
def test_outcomes_that_repeat_in_every_period_are_named(dropped):
    with warns("repeated_outcomes_counted_as_periods"):
        compare(PANEL.assign(y=UNIT % 2).drop(columns=dropped))
    rare = PANEL.assign(y=(UNIT == 0) * (DAY % 9 == 0) * 1.0)
    assert not compare(rare.drop(columns=dropped)).warnings


@pytest.mark.parametrize(("column", "code"), [("a", -999), ("y", 9999), ("b", -99.9)])
def test_a_code_for_a_missing_value_is_named_and_can_be_declared(column, code, tmp_path):
    table = PANEL.copy()
    table.loc[[7, 30], column] = code
    table.to_csv(path := tmp_path / "f.csv", index=False)
    with warns(
        "missing_value_code_scored", place=f'{path}, row 9, column "{column}"', value=code, count=2
    ):
        jm.compare(jm.read_forecasts(path, "y", time="day"), jm.Mean(), n_resamples=199)
    cases = jm.read_forecasts(path, "y", time="day", missing=code, nan_policy="omit")
    assert cases.outcome.tolist() == PANEL["y"].drop([7, 30]).tolist()


def test_a_round_value_among_its_like_is_no_code():
    table = PANEL.assign(y=PANEL["y"].clip(-2, 2) * 400)
    table.loc[0, "y"] = 999
    assert not compare(table).warnings


def test_an_event_that_is_coded_backwards_is_named():
    chance = np.random.default_rng(1).random(240)
    event = 1.0 * (np.random.default_rng(2).random(240) < chance)
    table = PANEL.assign(a=chance, b=0.5, y=event)
    assert not compare(table, jm.Probability()).warnings
    with warns("event_coded_backwards", forecasts=['column "a"']):
        compare(table.assign(y=1 - event), jm.Probability())
