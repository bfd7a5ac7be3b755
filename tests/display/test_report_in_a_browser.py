"""The reports in Chromium, as a reader meets them."""

import json
import re
import shlex
import shutil
import subprocess
from contextlib import chdir, contextmanager

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from typer.testing import CliRunner

from jaxmurphy.cli.app import app

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")

IMAGE, SCRIPT = "<img src=x onerror=alert(1)>", "</script><script>alert(1)</script>"
MODELS = {IMAGE: 0.2, SCRIPT: 0.5, "$x$": 0.9, "=1+1": 1.4}
SITES, OUTCOME, FILE = ["<!--<script>", "'; echo b"], "$(echo y) <b>", "it's `f`.csv"

CUT_OFF = """[document.documentElement, ...document.querySelectorAll(".scroll, figure, td, th")]
    .filter(x => x.scrollWidth > x.clientWidth + 1).map(x => x.outerHTML.slice(0, 99))"""


def panel():
    rng = np.random.default_rng(0)
    keys = pd.MultiIndex.from_product([SITES, [IMAGE, "p", "q"], range(30), [1, 2]])
    table = keys.to_frame(index=False, name=["site", "shop", "origin", "lead"])
    table["day"] = table["origin"] + table["lead"]
    codes = [pd.factorize(table[x])[0] for x in ("site", "shop", "day")]
    table[OUTCOME] = rng.normal(10, 2, (2, 3, 31))[*codes]
    for name, noise in MODELS.items():
        size = np.where(table["site"] == SITES[0], noise, 1.6 - noise) * table["lead"]
        table[name] = table[OUTCOME] + size * rng.normal(size=len(table))
    return table


TABLE = panel()
ARGUMENTS = [FILE, "--outcome", OUTCOME, "--time", "day", "--group", "site", "--mean"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with chdir(path := tmp_path_factory.mktemp("reports")):
        TABLE.to_csv(FILE, index=False)
        for command in "evaluate", "compare":
            words = [command, *ARGUMENTS, "--report", f"{command}.html", "--json"]
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            (path / f"{command}.json").write_text(result.stdout)
    return path


@pytest.fixture(scope="module")
def opened(folder):
    """Opens a report, and then checks that it raised no error or dialog and asked for nothing."""

    @contextmanager
    def open_report(command="evaluate", width=1280, **options):
        page = browser.new_page(viewport={"width": width, "height": 800}, **options)
        events, address = [], (folder / f"{command}.html").as_uri()
        for kind in "console", "pageerror", "dialog", "request":
            page.on(kind, lambda event: events.append(getattr(event, "url", event)))
        page.goto(address)
        yield page
        assert events == [address]
        page.close()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield open_report
        browser.close()


def rows_of(folder, table, **wanted):
    rows = json.loads((folder / "evaluate.json").read_text())[table]
    return pd.DataFrame([x for x in rows if wanted.items() <= x.items()])


def cells(page, place, attribute="textContent"):
    return page.locator(f"{place} tbody tr:visible").evaluate_all(
        f"rows => rows.map(row => [...row.cells].map(cell => cell.{attribute}))"
    )


def lines_of(page, topic, number=0):
    canvas = page.locator(f'[data-topic="{topic}"] canvas').nth(number)
    datasets = canvas.evaluate("x => Chart.getChart(x).data.datasets.map(x => [x.label, x.data])")
    return [(label, [point["y"] for point in data]) for label, data in datasets]


@pytest.mark.parametrize(("site", "leader"), [(SITES[0], IMAGE), (SITES[1], "=1+1")])
def test_a_chosen_group_and_pair_show_the_numbers_of_the_json(opened, folder, site, leader):
    gains = rows_of(folder, "gains", site=site).set_index("forecast")
    with opened() as page:
        page.select_option("#group", label=f"site = {site}")
        texts, values = (cells(page, "#decision", x) for x in ("textContent", "dataset.value"))
        assert [row[1] for row in texts] == gains.index.tolist()
        for (_, name, _, _, against, *_), exact in zip(texts[1:], values[1:], strict=True):
            expected = gains.loc[name, ["ratio", "ratio_low", "ratio_high"]].tolist()
            assert list(map(float, re.findall(r"[\d.]+", against))) == pytest.approx(expected, 0.01)
            profile = rows_of(folder, "profile", site=site, forecast=name)["ratio"]
            assert list(map(float, exact[-8:])) == pytest.approx(profile.tolist())
        profile = rows_of(folder, "profile", site=site).query("forecast != reference")
        assert page.locator("#decision .tile.better:visible:not(:empty)").count() == sum(
            profile["ratio"] < 1
        )
        assert page.locator("#decision .tile.worse.clear:visible").count() == sum(
            profile["ratio_low"] > 1
        )

        page.select_option("#pair", label=f"$x$ against {leader}")
        leads = rows_of(folder, "by_lead", site=site, forecast="$x$")
        drawn = [values for _, values in lines_of(page, "leads")[1:]]
        assert drawn == pytest.approx(leads[["ratio", "ratio_low", "ratio_high"]].T.values, 1e-3)
        built_up = lines_of(page, "time")[-1][1]
        assert built_up[-1] == pytest.approx(gains.loc["$x$", "difference"], 1e-3)
        assert [label for label, _ in lines_of(page, "losses")] == ["$x$", short(leader)]
        assert page.locator("#losses [data-pair]:visible").inner_text().startswith('"$x$" has')


def short(name):
    return name if len(name) <= 26 else f"{name[:13]}…{name[-12:]}"


def test_a_new_group_keeps_the_chosen_forecast(opened):
    with opened() as page:
        page.select_option("#group", label=f"site = {SITES[0]}")
        page.select_option("#pair", label=f"{SCRIPT} against {IMAGE}")
        page.select_option("#group", label=f"site = {SITES[1]}")
        assert page.locator("#pair option:checked").text_content() == f"{SCRIPT} against =1+1"


def test_a_table_sorts_by_number_both_ways(opened, folder):
    losses = rows_of(folder, "ranking", site=SITES[0]).sort_values("mean_loss")
    with opened() as page:
        page.select_option("#group", label=f"site = {SITES[0]}")
        for order in 1, -1:
            page.locator("#decision th:visible", has_text="Loss").click()
            shown = [row[1] for row in cells(page, "#decision")]
            assert shown == losses["forecast"].tolist()[::order]
        page.locator("#calibration th:visible", has_text="Discrimination").click()
        gaps = rows_of(folder, "gaps", site=SITES[0]).sort_values("knowledge")
        assert [row[0] for row in cells(page, "#calibration")] == gaps["forecast"].tolist()
        page.locator("#groups .card").evaluate(
            "x => [...x.tBodies[0].rows].map((row, i) => row.cells[1].dataset.value = 1 - i)"
        )
        names = [row[0] for row in cells(page, "#groups .card")]
        page.locator("#groups .card th").nth(1).click()
        assert [row[0] for row in cells(page, "#groups .card")] == names[::-1]  # negative first
        page.get_by_text("The table of tests").click()
        page.locator("#tests").get_by_role("button", name="Adjusted p").press("Enter")
        shown = [float(row[5].strip("<* ")) for row in cells(page, "#tests")]
        assert shown == pytest.approx(sorted(rows_of(folder, "pairs")["adjusted_pvalue"]), abs=1e-4)


@pytest.mark.parametrize("command", ["evaluate", "compare"])
def test_names_stay_text_and_the_command_is_quoted_for_a_shell(opened, folder, command):
    with opened(command) as page:
        assert page.title() == f"Which forecast of {OUTCOME} is better?"
        assert all(name in page.locator("body").inner_text() for name in MODELS)
        assert page.locator('img[src="x"], b').count() == 0
        shown = page.locator("#command").text_content()
    echo = f"jaxmurphy() {{ printf '%s\\n' \"$@\"; }}; {shown}"
    words = subprocess.check_output(["sh", "-c", echo], cwd=folder, text=True).splitlines()
    assert words == shlex.split(shown)[1:]
    assert {*ARGUMENTS} < {*words}


def test_a_tooltip_gives_a_name_as_text(opened):
    with opened() as page:
        page.select_option("#group", label=f"site = {SITES[1]}")
        page.select_option("#pair", label=f"{IMAGE} against =1+1")
        (canvas := page.locator('[data-topic="losses"] canvas').first).hover()
        page.wait_for_timeout(200)
        lines = canvas.evaluate("x => Chart.getChart(x).tooltip.body.flatMap(x => x.lines)")
        assert [line.rpartition(": ")[0] for line in lines] == [short(IMAGE), "=1+1"]


@pytest.mark.parametrize("command", ["evaluate", "compare"])
@pytest.mark.parametrize("width", [1280, 390])
def test_nothing_is_cut_off(opened, command, width):
    with opened(command, width) as page:
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert page.locator("details:not([open])").count() == 0
        assert page.evaluate(CUT_OFF) == []
        assert page.locator("figure canvas, figure img").count() >= 6


def test_without_scripts_it_has_every_group_and_pictures_of_one_pair(opened):
    with opened() as page:
        titles = page.locator("figure .title").all_inner_texts()
    with opened(java_script_enabled=False) as page:
        assert page.locator("#decision tbody tr:visible").count() == len(SITES) * len(MODELS)
        assert page.locator("figure:has(img:visible) .title").all_inner_texts() == titles
        assert not page.locator("#choice").is_visible()
