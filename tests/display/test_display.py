import base64
import html
import io
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from jaxmurphy.display.plots.render import Panel, render_panels
from tests import reference
from tests.cli.printed import run_recording
from tests.diagnostics import having, warns

B, C, Y = reference.forecasts(0)
NAMES = ["<b>x</b>", "US$ a_{ $", "_=1+1"]
TABLE = pd.DataFrame(dict(zip([*NAMES, "$y^{$"], [B, (C + 2 * Y) / 3, C, Y], strict=True)))
RIVALS = pd.DataFrame(reference.rivals())


def axes():
    return Figure().subplots()


def drawn_text(ax):
    ax.figure.savefig(io.BytesIO(), format="png")  # which would fail on a name read as mathematics
    texts = ax.figure.findobj(lambda artist: hasattr(artist, "get_text"))
    return "\n".join(text.get_text() for text in texts)


def compare(table, folder, flags, *more):
    """What the command prints for a table whose outcome is "y"."""
    table.to_csv(folder / "f.csv", index=False)
    arguments = ["compare", folder / "f.csv", "--outcome", "y", *flags.split(), *more]
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_every_plot_takes_and_returns_its_axes_and_keeps_names_as_text():
    y = TABLE["$y^{$"]
    curves = [jm.murphy_curve(TABLE[name], y, jm.Mean()) for name in NAMES]
    series = TABLE[NAMES[0]], TABLE[NAMES[1]], y, jm.Mean()
    test = jm.dominance_test(*series)
    for draw, expected in [
        (lambda ax: jm.murphy_diagram(curves, ax), [*NAMES, y.name]),
        (curves[1].plot, [NAMES[1]]),
        (
            jm.murphy_difference(*series).plot,
            [NAMES[0], f"{NAMES[1]} is better", "95% uniform band"],
        ),
        (jm.compare(TABLE, y.name, jm.Mean()).plot, NAMES),
        (test.plot, [f"observed, p = {test.pvalue:.3g}", "5% critical value"]),
    ]:
        ax = axes()
        assert draw(ax) is ax
        text = drawn_text(ax)
        assert not [name for name in expected if name not in text]


def test_identical_and_constant_forecasts_can_be_drawn():
    ones = np.ones(60)
    results = [f(ones, ones, ones, jm.Mean()) for f in (jm.murphy_difference, jm.dominance_test)]
    for result in [*results, jm.murphy_curve(ones, ones, jm.Mean())]:
        assert drawn_text(result.plot(axes()))


def test_a_jump_is_drawn_as_a_vertical_line():
    line = jm.murphy_curve([3], [1], jm.Mean()).plot(axes()).lines[0]
    assert line.get_xydata().tolist() == [[1, 0], [1, 0], [3, 1], [3, 0]]


def test_one_outlier_does_not_ruin_the_range():
    ax = jm.murphy_curve(np.append(B[1:], 1e6), Y, jm.Mean()).plot(axes())
    assert -6 < ax.get_xlim()[0] < -1 < 1 < ax.get_xlim()[1] < 6
    assert ax.get_ylim()[1] < 1


def test_a_long_curve_is_thinned_but_keeps_its_extremes():
    y = np.arange(20_000.0)
    curve = jm.murphy_curve(y + np.random.default_rng(0).uniform(0, 0.9, len(y)), y, jm.Mean())
    thresholds, losses = curve.plot(axes()).lines[0].get_data()
    assert len(thresholds) <= 6000
    assert (thresholds[0], thresholds[-1]) == (curve.thresholds[0], curve.thresholds[-1])
    assert (losses.min(), losses.max()) == (0, curve.left_values.max())


def test_the_plot_of_a_test_marks_its_statistic_and_critical_value():
    result = jm.dominance_test(B, C, Y, jm.Mean())
    marks = {line.get_label(): line.get_xdata()[0] for line in result.plot(axes()).lines}
    assert marks[f"observed, p = {result.pvalue:.3g}"] == result.statistic
    assert marks["5% critical value"] == np.sort(result.null_distribution)[1899]


def test_the_plot_of_a_difference_says_which_side_favours_which_forecast():
    far, near = pd.Series([3] * 60, name="far"), pd.Series([2] * 60, name="near")
    ax = jm.murphy_difference(far, near, pd.Series([1] * 60), jm.Mean()).plot(axes())
    text = drawn_text(ax)
    assert "Above zero: near" in text
    assert "near is better" in text
    assert "far is better" not in text
    assert max(max(line.get_ydata()) for line in ax.lines) == pytest.approx(1)


@pytest.fixture(scope="module")
def mixed():
    """A comparison with some wins, and more that only the unadjusted p-values would give."""
    result = jm.compare(RIVALS, "y", jm.Mean(), significance=0.3)
    wins, unadjusted = (result.pairs[["adjusted_pvalue", "pvalue"]] <= 0.3).sum()
    assert 0 < wins < unadjusted
    return result


def test_the_matrix_has_each_adjusted_pvalue_in_its_benchmarks_row(mixed):
    ax = mixed.plot(axes())
    rows = [text.get_text() for text in ax.get_yticklabels()]
    columns = [text.get_text() for text in ax.get_xticklabels()]
    cells = {text.get_position(): text for text in ax.texts}
    for pair in mixed.pairs.itertuples():
        cell = cells[columns.index(pair.competitor), rows.index(pair.benchmark)]
        assert float(cell.get_text()) == pytest.approx(pair.adjusted_pvalue, abs=6e-4)
        assert (cell.get_fontweight() == "bold") == (pair.adjusted_pvalue <= 0.3)


def test_the_terminal_gives_each_number_its_column_and_stars_the_wins(mixed, tmp_path):
    output = compare(RIVALS, tmp_path, "--mean --significance 0.3")
    rows = {tuple(words[:2]): words[2:] for words in map(str.split, output.splitlines())}
    for pair in mixed.pairs.itertuples():
        cells = rows[pair.benchmark, pair.competitor]
        assert cells[2].endswith("*") == (pair.adjusted_pvalue <= 0.3)
        shown = [None if cell == "none" else float(cell.strip("<*")) for cell in cells]
        widest = pair.threshold if pair.statistic > 0 else None
        expected = [pair.statistic, pair.pvalue, pair.adjusted_pvalue, widest, pair.dm_pvalue]
        assert shown == pytest.approx(expected, abs=1e-3)
    assert "Verdict at 30%" in output
    assert not [text for text in mixed.verdicts["verdict"] if text not in output]
    assert f"beaten: {', '.join(mixed.unbeaten)}." in output


def test_a_win_in_one_group_makes_the_verdict_and_each_group_has_its_losses(tmp_path):
    won = pd.DataFrame({"g": "won", "y": 0.5, "old": np.full(60, 3.5), "new": 1.5})
    table = pd.concat([won, won.assign(g="tied", old=2.5, new=2.5)])
    lines = [x.strip() for x in compare(table, tmp_path, "--mean --group g").splitlines()]
    for start in "new is better", "g = won: new is better", "no evidence in the other 1 group":
        assert [line for line in lines if line.startswith(start)]
    assert {("won", "9", "1"), ("tied", "4", "4")} <= {tuple(line.split()) for line in lines}
    with warns("no_forecast_on_outcome_scale", outcome="y"):
        cells = jm.compare(table, "y", jm.Mean(), groups="g").plot(axes()).texts
    assert [text.get_text() for text in cells] == ["1 of 2", "0 of 2"]


def test_letters_that_the_font_lacks_are_replaced_with_one_warning():
    curve = jm.murphy_curve(pd.Series(B, name="雨a"), Y, jm.Mean())
    with warns("font_lacks_letters", letters=["雨"]):
        assert b"<!-- ?a -->" in render_panels([Panel(curve.plot)], "svg")


def test_the_notebook_view_escapes_names():
    view = jm.compare(TABLE, "$y^{$", jm.Mean())._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in view
    assert "<b>" not in view


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    TABLE.to_csv(folder / "<i>.csv")
    arguments = ["compare", folder / "<i>.csv", "--outcome", "$y^{$", "--mean"]
    arguments += ["--report", folder / "r.html", "--plot", folder / "p.pdf"]
    assert CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).exit_code == 0
    assert (folder / "p.pdf").read_bytes().startswith(b"%PDF")
    return folder / "r.html"


def test_the_report_is_self_contained_escaped_and_in_order(report):
    page = report.read_text()
    assert not re.search(r"<b>|<i>|<script src|https?://", page)
    assert re.findall("<h2>(.*?)</h2>", page) == [
        *("Verdict at 5%", "Plots", "The tests", "What a threshold means for a decision"),
        *("Caveats", "How the table was read"),
    ]
    assert "--outcome '$y^{$' --mean" in html.unescape(page)


@pytest.fixture(scope="module")
def tail_run(tmp_path_factory):
    """Two levels on 25 dates. Only at the second, 0.96, does "new" differ from "old"."""
    folder = tmp_path_factory.mktemp("tail")
    tail = pd.DataFrame({"t": range(25), "q": 0.96, "y": Y[:25], "old": 9.5, "new": 4.5})
    table = pd.concat([tail.assign(q=0.5, old=0.1, new=0.1), tail])
    flags = "--quantile q --time t --benchmark old --significance 0.1 --report"
    table.to_csv(folder / "f.csv", index=False)
    arguments = ["compare", folder / "f.csv", "--outcome", "y", *flags.split(), folder / "r.html"]
    _, diagnostics = run_recording(arguments)
    return html.unescape((folder / "r.html").read_text()), diagnostics


@pytest.fixture(scope="module")
def tail_report(tail_run):
    return tail_run[0]


def test_the_report_gives_the_cost_ratio_of_the_strongest_tests_level(report, tail_report):
    costs = [
        reference.extremal(np.array([x]), np.array([-x]), np.zeros(1), jm.Quantile(0.96)).item()
        for x in (1, -1)  # forecasts that act in vain at a threshold of 0, and fail to act
    ]
    assert f"in vain costs {costs[0] / costs[1]:.3g} times as much as failing" in tail_report
    assert "however near or far" in tail_report
    assert "in vain costs the same as failing to act, for each unit" in report.read_text()


def test_the_report_says_whom_to_follow_and_where(tail_report):
    assert "near 4.5 would have gained" in tail_report
    assert "following new in place of old, for q = 0.96" in tail_report


def test_the_reports_plots_show_the_strongest_group_at_the_users_significance(tail_report):
    images = [base64.b64decode(x).decode() for x in re.findall('base64,(.*?)"', tail_report)]
    (band,) = (image for image in images if "90% uniform band" in image)
    assert "q = 0.96" in band
    assert "new is better" in band


def test_the_report_has_the_warnings_and_caveats_that_apply_and_no_others(report, tail_run):
    plain, (tail_report, diagnostics) = report.read_text(), tail_run
    (few_periods,) = having(diagnostics, "few_periods")
    assert few_periods.values["count"] == 25
    for text in (
        few_periods.text_under_heading,
        "Only one direction",
        "Many groups",
        "extreme quantile",
    ):
        assert text in tail_report
        assert text not in plain
    assert "No time column" in plain
    assert "No time column" not in tail_report
