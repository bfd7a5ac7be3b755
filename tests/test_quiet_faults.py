"""Figures and warnings whose faults would leave a result looking plausible."""

import numpy as np
import pandas as pd
import pytest

import jaxmurphy as jm
from tests import reference
from tests.diagnostics import warns

B, C, Y = reference.forecasts(0)


def test_a_differences_table_has_the_band_at_each_threshold_and_not_just_before():
    """Every resample of constant series is alike, so the band is the curve itself."""
    table = jm.murphy_difference([3] * 60, [2] * 60, [1] * 60, jm.Mean()).to_frame()
    rows = table.set_index("threshold").loc[[2, 3], ["value", "lower", "upper"]]
    assert rows.to_numpy() == pytest.approx(np.array([[0.5] * 3, [0] * 3]))


def test_cases_of_negligible_weight_add_nothing_to_the_miscalibration_by_chance():
    heavy = np.median(B) > B
    outcome, weights = np.where(heavy, Y, B + 100 * (Y - B)), np.where(heavy, 1, 1e-12)
    found = jm.decompose(B, outcome, jm.Mean(), weights=weights).miscalibration_by_chance
    alone = jm.decompose(B[heavy], Y[heavy], jm.Mean()).miscalibration_by_chance
    assert found == pytest.approx(alone, rel=0.2)


def test_a_negative_code_among_positive_values_is_doubted_however_wide_their_range():
    sales = 1000 * np.exp(Y)
    with warns("missing_value_code_scored", value=-99):
        jm.dominance_test(sales * 1.1, sales * 1.2, np.r_[-99, sales[1:]], jm.Mean())


def test_clusters_have_no_neighbours_so_their_names_do_not_change_a_score():
    place = np.arange(60) // 6
    table = pd.DataFrame({"y": Y, "old": B + place / 3, "new": C})
    first, second = (
        jm.evaluate(table.assign(shop=names), "y", jm.Mean(), cluster="shop", horizon=1)
        for names in (place, 3 * place % 10)
    )
    assert first.evidence.tests.scores == pytest.approx(second.evidence.tests.scores)
