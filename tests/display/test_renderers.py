"""Both renderers draw the same `Chart`, so a new chart needs only its description."""

import json
import shutil
from importlib.resources import files

import numpy as np
import pytest
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

from jaxmurphy.display.charts.chart import (
    BLUE,
    ORANGE,
    Area,
    Bars,
    Chart,
    ChartAxis,
    Line,
    Pen,
    Rule,
)
from jaxmurphy.display.html.chart_data import encode_charts
from jaxmurphy.display.plots.draw_chart import draw_chart

DATES = np.array(["2024-01-06", "2024-01-13", "2024-03-02"], "datetime64[ns]")
RATIOS, BAND = [0.5, 1, 4], [[0.25, 0.5, 2], [1, 2, 8]]
CHART = Chart(
    title="A ratio over dates",
    x_axis=ChartAxis("Week"),
    y_axis=ChartAxis("Ratio", is_log=True),
    lines=[Line("new", DATES, RATIOS, Pen(BLUE), BAND)],
    areas=[Area("margin", DATES, [1] * 3, [1.1] * 3, "#d5d5d5")],
    rules=[Rule("y", 1), Rule("x", DATES[1], Pen(ORANGE, "dashed"), "stopped")],
    bars=[Bars("holiday", [DATES[:2]], ORANGE, "top")],
)
LABELS = {"new", "margin", "stopped", "holiday"}


def test_matplotlib_draws_a_band_over_dates_with_one_date_marked():
    ax = draw_chart(CHART, Figure().subplots())
    ax.figure.draw_without_rendering()
    line, no_gain, marked = ax.lines
    assert (list(line.get_xdata()), list(line.get_ydata())) == (list(DATES), RATIOS)
    assert (no_gain.get_ydata()[0], marked.get_xdata()[0]) == (1, DATES[1])
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == set(np.ravel(BAND))
    assert {text.get_text() for text in ax.get_legend().get_texts()} == LABELS
    assert ax.get_yscale() == "log"


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_the_browser_draws_a_band_over_dates_with_one_date_marked():
    data = encode_charts({"0 0 new": [CHART]}) | {"pairs": [[["new", "new"]]], "start": 0}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page()
        page.set_content(
            '<form id="choice"><select id="pair"></select></form><div data-topic="new"></div>'
            f'<script type="application/json" id="data">{json.dumps(data)}</script>'
        )
        for name in "chart.umd.min.js", "charts.js":
            script = files("jaxmurphy.display.html") / "scripts" / name
            page.add_script_tag(content=script.read_text("utf-8"))
        drawn = page.locator("canvas").evaluate(
            """canvas => {
                const { data, legend, scales } = Chart.getChart(canvas);
                return {
                    points: data.datasets.map(x => [x.label, x.data]),
                    legend: legend.legendItems.map(x => x.text),
                    ticks: Object.fromEntries(scales.x.ticks.map(x => [x.value, x.label])),
                    scale: scales.y.type,
                };
            }"""
        )
        browser.close()
    points = dict(drawn["points"])
    assert points["new"] == [{"x": 0, "y": 0.5}, {"x": 1, "y": 1}, {"x": 8, "y": 4}]  # in weeks
    assert [[point["y"] for point in edge] for _, edge in drawn["points"][-2:]] == BAND
    assert [point["x"] for point in points["stopped"]] == [1, 1]
    assert (drawn["ticks"]["0"], drawn["ticks"]["8"]) == ("2024-01-06", "2024-03-02")
    assert (set(drawn["legend"]), drawn["scale"]) == (LABELS, "logarithmic")
