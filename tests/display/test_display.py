import html
import io
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from typer.testing import CliRunner

import jaxmurphy as jm
from jaxmurphy.cli.app import app
from jaxmurphy.display import plots
from tests import reference

B, C, Y = reference.forecasts(0)
NAMES = ["<b>x</b>", "US$ a_{ $", "_=1+1"]
TABLE = pd.DataFrame(dict(zip([*NAMES, "$y^{$"], [B, (C + 2 * Y) / 3, C, Y], strict=True)))


def axes():
    return Figure().subplots()


def drawn_text(ax):
    ax.figure.savefig(io.BytesIO(), format="png")  # which would fail on a name read as mathematics
    texts = ax.figure.findobj(lambda artist: hasattr(artist, "get_text"))
    return "\n".join(text.get_text() for text in texts)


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
    x, y = np.arange(200_000.0), np.random.default_rng(0).normal(size=200_000)
    thin_x, (thin_y,) = plots._path(x, [(y, y)], (0, 200_000))
    assert len(thin_x) <= 4 * plots.COLUMNS
    assert (thin_y.min(), thin_y.max(), thin_x[0], thin_x[-1]) == (y.min(), y.max(), 0, x[-1])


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
    assert not re.search(r"<b>|<i>|<script|https?://", page)
    assert re.findall("<h2>(.*?)</h2>", page) == [
        *("Verdict at 5%", "Plots", "The tests", "What a threshold means for a decision"),
        *("Caveats", "To reproduce this"),
    ]
    assert "--outcome '$y^{$' --mean" in html.unescape(page)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_the_report_fits_wide_and_narrow_screens_in_a_browser(report, tmp_path):
    frames = "".join(
        f'<iframe style="width: {width}px" srcdoc="{html.escape(report.read_text())}"></iframe>'
        for width in (1280, 360)
    )
    script = """onload = () => document.body.textContent = JSON.stringify(
        [...document.querySelectorAll("iframe")].map(({contentDocument: page}) => ({
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            images: [...page.images].filter(image => image.naturalWidth).length,
            columns: new Set([...page.images].map(image => image.offsetLeft)).size,
            literal: page.body.innerText.includes("<b>x</b>"),
        })))"""
    (tmp_path / "frames.html").write_text(f"<body>{frames}<script>{script}</script></body>")
    command = [
        *("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
        *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
        *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
        *(f"--user-data-dir={tmp_path}/profile", "--dump-dom", (tmp_path / "frames.html").as_uri()),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    wide, narrow = json.loads(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1])
    assert wide == {"overflow": 0, "images": 6, "columns": 2, "literal": True}
    assert narrow == wide | {"columns": 1}
