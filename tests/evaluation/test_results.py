"""A result knows how it was made, and every view shows that."""

import base64
import html
import json
import pickle
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from jaxmurphy.functionals import Knot
from tests import reference
from tests.diagnostics import having, warns

B, C, Y = reference.forecasts(0)
TABLE = pd.DataFrame({"day": range(60), "y": Y, "old": B, "new": (C + 2 * Y) / 3})


def plotted_text(page):
    images = re.findall(r"base64,([^\"]+)", page)
    return "".join(base64.b64decode(image).decode() for image in images)


def test_python_gives_what_the_command_line_prints_and_writes(tmp_path):
    path, report = str(tmp_path / "f.csv"), tmp_path / "r.html"
    TABLE.melt(["day", "y"], var_name="who").to_csv(path, index=False)
    options = "--outcome y --model who --value value --time day --mean --json --report"
    printed = json.loads(
        CliRunner().invoke(app, ["compare", path, *options.split(), str(report)]).stdout
    )
    cases = jm.read_forecasts(path, "y", model="who", value="value", time="day")
    result = jm.compare(cases, jm.Mean())
    assert result.to_dict() == printed | {"command": None}
    pages = result.to_html(command=printed["command"]), report.read_text()
    ours, theirs = (re.sub(r"base64,[^\"]+", "", page) for page in pages)
    assert ours == theirs


def test_the_report_plots_the_tables_own_test_at_the_users_significance():
    # The strongest group has few of the periods, so a test of it alone would differ.
    short = TABLE[:12].assign(site="short", new=TABLE["y"] + 0.3 * TABLE["old"])
    table = pd.concat([TABLE.assign(site="long", new=B), short])
    with warns("few_periods", count=12) as issued:
        result = jm.compare(table, "y", jm.Mean(), time="day", groups="site", significance=0.1)
    assert issued[0].subject == "site = short"
    row = result.pairs["pvalue"].idxmin()
    with pytest.warns(jm.DataWarning):
        alone = jm.dominance_test(
            *(short[x] for x in (*result.pairs.iloc[row, 1:3], "y")), jm.Mean()
        )
    assert abs(alone.pvalue - result.test(row).pvalue) > 0.01
    text = plotted_text(result.to_html())
    assert f"observed, p = {result.pairs['pvalue'][row]:.3g}" in text
    assert "10% critical value" in text
    assert "90% uniform band" in text


def test_a_result_is_not_changed_by_its_input_and_can_be_pickled():
    outcome = Y.copy()
    result = jm.dominance_test(B, C, outcome, jm.Mean(), horizon=2)
    outcome[:] = 0
    restored = pickle.loads(pickle.dumps(result))
    np.testing.assert_array_equal(restored.cases.outcome, Y)
    assert restored.method.horizon == 2
    assert pickle.loads(pickle.dumps(jm.compare(TABLE, "y", jm.Mean()))).unbeaten == ["new"]


@pytest.mark.tolerates("passed_over_column_looks_like_forecast")
def test_a_comparison_says_which_columns_it_passed_over():
    table = TABLE.assign(week=np.arange(60) // 7, upper=B + 1, place="x")
    result = jm.compare(table, "y", jm.Mean())
    notes = having(result, "columns_not_forecasts")
    assert sorted(note.values["columns"] for note in notes) == [
        ["day", "week"],
        ["place"],
        ["upper"],
    ]
    assert len({note.values["reason"] for note in notes}) == 3
    for view in " ".join(result.notes), repr(result), html.unescape(result._repr_html_()):
        assert all(note.text in view for note in notes)


def test_with_groups_a_position_is_the_row_of_the_users_table():
    chances = np.linspace(0, 1, 60)
    table = pd.DataFrame({"y": 1, "a": chances, "b": chances[::-1], "g": ["p", "q"] * 30})
    table.loc[3, "a"], table.loc[41, "b"] = np.nan, 1.5
    with (
        warns("missing_values_omitted", count=1),
        pytest.raises(jm.InputError, match=r'"b" must lie between 0 and 1, got 1.5 at position 41'),
    ):
        jm.compare(table, "y", jm.Probability(), groups="g", nan_policy="omit")


def test_periods_without_weight_do_not_hide_that_there_are_few():
    weights = 1.0 * (np.arange(60) < 10)
    for call in [
        lambda: jm.dominance_test(B, C, Y, jm.Mean(), weights=weights),
        lambda: jm.murphy_difference(B, C, Y, jm.Mean(), weights=weights),
        lambda: jm.diebold_mariano(B, C, Y, jm.losses.squared, weights=weights),
        lambda: jm.compare(TABLE, "y", jm.Mean(), weights=weights),
    ]:
        with warns("few_periods", count=10, some_have_no_weight=True):
            call()


def test_cases_keep_missing_forecasts_until_a_comparison_decides(tmp_path):
    TABLE.assign(old=TABLE["old"].mask(TABLE.index == 4)).to_csv(tmp_path / "f.csv", index=False)
    cases = jm.read_forecasts(tmp_path / "f.csv", "y", time="day")
    assert np.flatnonzero(np.isnan(cases.forecasts["old"])).tolist() == [4]
    with pytest.raises(jm.InputError, match=r'f.csv, row 6, column "old": the cell is missing'):
        jm.compare(cases, "y", jm.Mean())
    result = jm.compare(cases, functional=jm.Mean(), nan_policy="omit")
    pd.testing.assert_frame_equal(result.pairs, jm.compare(TABLE.drop(4), "y", jm.Mean()).pairs)
    assert (result.n, result.n_omitted) == (59, 1)
    with pytest.raises(jm.InputError, match=r"give time= to jm.read_forecasts"):
        jm.compare(cases, jm.Mean(), time="day")


@dataclass(frozen=True)
class Fractile(jm.Functional):
    def loss(self, forecast, outcome):
        return jm.losses.tick(forecast, outcome, self.level)

    def identification(self, threshold, y):
        return (y <= threshold) - self.level

    def knots(self, y):
        return [Knot(y, jump=1, slope=0)]

    def first_slope(self):
        return None


@pytest.mark.tolerates("quantile_coverage_off")
def test_a_quantile_written_from_the_hooks_is_right_in_every_view():
    mixture = jm.murphy_curve(B, Y, Fractile(0.3)).mixture(lambda t: t**3)
    assert mixture == pytest.approx(np.mean(((Y < B) - 0.3) * (B**3 - Y**3)))
    own, built_in = (jm.compare(TABLE, "y", kind(0.3)) for kind in (Fractile, jm.Quantile))
    pd.testing.assert_frame_equal(own.pairs, built_in.pairs)
    assert "costs 2.33 times as much as failing to act, however near or far" in own.to_html()


def test_hooks_spelt_as_in_the_first_release_still_take_effect():
    @dataclass(frozen=True)
    class DoubledExpectile(jm.Expectile):
        def _identification(self, threshold, y):
            return 2 * super()._identification(threshold, y)

        def _first_slope(self):
            return 2 * self.level

        def _knots(self, y):
            return [Knot(y, jump=0, slope=2 - 4 * self.level)]

    assert jm.murphy_curve([3], [1], DoubledExpectile(0.25)).area == 3
