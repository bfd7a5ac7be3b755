"""polars, Arrow and xarray, wherever pandas works."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import jaxmurphy as jm
from tests import reference
from tests.diagnostics import warns

B, C, Y = reference.forecasts(0)
DAYS = pd.date_range("2020-01-01", periods=60, name="day")
TABLE = pd.DataFrame({"day": DAYS, "y": Y, "b": B, "c": C, "w": np.arange(60) % 3 + 1.0})
TABLES = {
    "polars": pl.from_pandas,
    "lazy polars": lambda table: pl.from_pandas(table).lazy(),
    "arrow": pa.Table.from_pandas,
    "xarray": lambda table: table.set_index("day").to_xarray().assign_coords(latitude=51.5),
    "index": lambda table: table.set_index("day"),
}


def draws(*series, **options):
    result = jm.dominance_test(*series, jm.Mean(), **options)
    return [result.statistic, *result.null_distribution]


@pytest.mark.parametrize("kind", TABLES)
def test_every_kind_of_table_gives_the_answer_of_pandas(kind):
    table = TABLES[kind](TABLE.sample(frac=1, random_state=0))
    expected = jm.compare(TABLE, "y", jm.Mean(), weights="w").pairs
    direct = jm.compare(table, "y", jm.Mean(), time="day", weights="w")
    read = jm.compare(jm.read_forecasts(table, "y", time="day", weights="w"), jm.Mean())
    pd.testing.assert_frame_equal(direct.pairs, expected)
    pd.testing.assert_frame_equal(read.pairs, expected)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_series_without_labels_meet_others_by_position(convert):
    table, dated = convert(TABLE), TABLE.set_index("day")
    expected = draws(B, C, Y, weights=TABLE["w"])
    assert (
        draws(table["b"], table["c"], dated["y"], time=table["day"], weights=table["w"]) == expected
    )
    rivals = table.select(["b", "c"])
    assert jm.dominance_test(dated["b"], rivals, dated["y"], jm.Mean()).competitor == "c"
    holed = convert(TABLE.assign(c=TABLE["c"].mask(TABLE.index == 7)))
    with pytest.raises(jm.InputError, match="competitor has a missing value at position 7"):
        draws(B, holed["c"], Y)
    np.testing.assert_array_equal(jm.losses.squared(table["b"], table["y"]), (B - Y) ** 2)


def test_xarray_series_are_aligned_by_coordinate():
    b, c, y = (xr.DataArray(values, {"day": DAYS}) for values in (B, C, Y))
    assert draws(b, c[::-1], y) == draws(B, C, Y)
    with pytest.raises(jm.InputError, match=r"benchmark has a missing .*label 2020-02-29"):
        draws(b[:-1], c[1:], y[:-1])
    with warns("missing_values_omitted", count=2):
        assert draws(b[:-1], c[1:], y, nan_policy="omit") == draws(B[1:-1], C[1:-1], Y[1:-1])
    assert draws(xr.DataArray(B), c, y) == draws(B, C, Y)  # no coordinate, so by position


def test_xarray_competitors_are_aligned_and_named():
    data = TABLE.set_index("day").to_xarray()
    rivals = data[["b", "c"]].isel(day=slice(None, None, -1))
    for competitor in rivals, rivals.to_dataarray("model").T:
        result = jm.dominance_test(data["b"], competitor, data["y"], jm.Mean())
        assert (result.competitor, result.statistic) == ("c", draws(B, C, Y)[0])


def test_a_loss_never_matches_different_coordinates_by_position():
    x = xr.DataArray(np.eye(2), {"day": DAYS[:2], "place": ["a", "b"]})
    assert not jm.losses.squared(x, x).any()
    for other in x.T, x.assign_coords(day=DAYS[1:3]):
        with pytest.raises(jm.InputError, match="align them first"):
            jm.losses.squared(x, other)
