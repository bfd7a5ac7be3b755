"""A view shows the result as it was made: whole, in a reader's order, and harmless."""

import re
import warnings
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jaxmurphy as jm
from tests import reference

B, C, Y = reference.forecasts(0)
TABLE = pd.DataFrame({"day": range(60), "y": Y, "old": B, "new": (C + 2 * Y) / 3, "other": C})
STORES = pd.concat(TABLE.assign(store=f"store {x}", old=B + x) for x in (10, 2, 1))


def drawn(result):
    ax = result.plot(Figure().subplots())
    texts = [x.get_text() for x in [*ax.texts, *ax.get_yticklabels()]]
    return texts, [[path.vertices.tolist() for path in x.get_paths()] for x in ax.collections]


def page(result):
    return re.sub(r"base64,[^\"]+", "", result.to_html())


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize("call", [jm.compare, jm.evaluate])
def test_no_edit_to_what_a_result_hands_out_changes_a_view(call):
    def views():
        return repr(result), result._repr_html_(), result.to_dict(), drawn(result), page(result)

    cases = jm.read_forecasts(TABLE, "y", forecasts=["old", "new"])
    result = call(cases, jm.Mean())
    before, strongest = views(), result.pairs["pvalue"].min()
    result.pairs.sort_values("pvalue", inplace=True, ignore_index=True, ascending=False)
    assert result.pairs["pvalue"].iloc[-1] == strongest  # the user's own copy keeps the edit
    for name in dir(result):
        if isinstance(value := getattr(result, name), pd.DataFrame):
            value.drop(value.index, inplace=True)
        elif isinstance(value, list):
            value.clear()
    for handed_out in cases, result.cases:
        handed_out.forecasts.pop("old")[:] = handed_out.outcome[:] = 0
    assert views() == before


def test_nor_does_an_edit_to_the_ranges_of_a_difference():
    gap = jm.murphy_difference(B + 3, C, Y, jm.Mean())
    before = repr(gap), drawn(gap)
    assert len(gap.ranges)
    gap.ranges["better"] = "benchmark"
    assert (repr(gap), drawn(gap)) == before


@pytest.mark.parametrize("call", [jm.compare, jm.evaluate])
def test_views_put_store_2_before_store_10_and_tables_keep_their_order(call):
    result = call(STORES, "y", jm.Mean(), groups="store", time="day", forecasts=["old", "new"])
    assert result.pairs["store"].unique().tolist() == ["store 1", "store 10", "store 2"]
    assert result.to_dict()["pairs"][2]["store"] == "store 10"
    html = page(result)
    tables = [x for x in re.findall(r"<table.*?</table>", html, re.S) if ">store 2<" in x]
    assert len(tables) > 1
    for view in repr(result), result._repr_html_(), *tables:
        assert list(dict.fromkeys(re.findall(r"store (\d+)", view))) == ["1", "2", "10"]
    loss = np.mean((B + 10 - Y) ** 2)
    with_losses = result._repr_html_() if call is jm.evaluate else html
    assert re.search(rf"<tr>[^\n]*store 10[^\n]*>{int(loss)}\.\d+<", with_losses)


def test_a_users_own_order_of_categories_stays():
    order = ["store 2", "store 10", "store 1"]
    table = STORES.assign(store=pd.Categorical(STORES["store"], order))
    result = jm.evaluate(table, "y", jm.Mean(), groups="store", time="day")
    assert list(dict.fromkeys(re.findall(r"store \d+", repr(result)))) == order


def test_no_control_character_reaches_a_terminal():
    name = "red\x1b[31m\nx"
    table = TABLE.rename(columns={"new": name}).assign(**{f"{name}!": "text"})
    series = table["old"], table[name], table["y"].rename(name)
    with pytest.raises(jm.InputError) as error:
        jm.compare(table, "absent", jm.Mean())
    with pytest.warns(jm.DataWarning) as caught:
        jm.compare(table.assign(**{name: -9999}), "y", jm.Median(), forecasts=["old", name])
    shown = [
        jm.read_forecasts(table, "y"),
        jm.compare(table, "y", jm.Mean()),
        jm.evaluate(table, "y", jm.Mean()),
        jm.dominance_test(series[0], table[[name, "old"]], series[2], jm.Mean()),
        jm.murphy_curve(*series[1:], jm.Mean()),
        jm.murphy_difference(*series, jm.Mean()),
        jm.decompose(*series[1:], jm.Mean()),
    ]
    for text in [*map(repr, shown), str(error.value), " ".join(str(x.message) for x in caught)]:
        assert "\x1b" not in text
        assert r"red\x1b[31m\nx" in text


def test_showing_a_decomposition_simulates_nothing(monkeypatch):
    parts = jm.decompose(B, Y, jm.Mean())
    monkeypatch.delattr(type(parts.columns), "simulate_under_calibration")
    assert f"mean loss {np.mean((B - Y) ** 2):.4g} =" in repr(parts)


def test_pages_in_threads_leave_the_callers_warnings_alone():
    result = jm.evaluate(TABLE[["y", "old", "new"]], "y", jm.Mean())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with ThreadPoolExecutor(2) as pool:
            pages = [pool.submit(result.to_html) for _ in range(2)]
            sent = 0
            while not all(x.done() for x in pages):
                warnings.warn("the caller's own", stacklevel=1)
                sent += 1
                wait(pages, timeout=0.02)
        warnings.warn("the caller's own", stacklevel=1)
    assert all("<html" in x.result() for x in pages)
    assert [str(x.message) for x in caught].count("the caller's own") == sent + 1
