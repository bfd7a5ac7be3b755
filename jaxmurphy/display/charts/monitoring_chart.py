"""The chart of monitored gains over time."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import label_text, percent
from jaxmurphy.display.charts.chart import Chart, ChartAxis, Line, Pen, Rule
from jaxmurphy.display.charts.gain_charts import chart_gain_axis
from jaxmurphy.display.charts.time_charts import place_periods
from jaxmurphy.display.text.gain_cells import choose_measure
from jaxmurphy.display.text.text_table import shorten, shorten_names
from jaxmurphy.judging.decisions.earlier_looks import find_first_clear
from jaxmurphy.judging.decisions.gate import OMISSIONS, GateTerms, rule_on
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.summary.evaluation_plan import EvaluationPlan


def chart_gains_over_time(
    gains: GroupGains, pens: Mapping[Hashable, Pen], plan: EvaluationPlan
) -> Chart:
    """Chart how forecasts' losses compared with the reference forecast's as the data came in.

    Each point is a look: the ratio or difference of losses, and its interval, that a rerun on the
    data up to that period would have shown. `pens` gives the colour and style of each forecast to
    draw. `plan` holds the evaluation's settings, such as its confidence.

    A vertical line marks a forecast's first look whose interval excluded equal losses, unless the
    forecast may have profited from what it left out. Looks before its first interval are not drawn,
    if it ever has one: their ratios swing so widely that they would squeeze the rest.
    """
    all_places = place_periods(gains.board.group.axes["period"].labels)
    *labels, reference = shorten_names([*pens, gains.reference], 26)
    tables = [_from_first_interval(gains.of[name].over_time) for name in pens]
    measure = choose_measure(pd.concat(tables))
    lines, rules = [], [Rule("y", measure.no_gain)]
    for label, (name, pen), table in zip(labels, pens.items(), tables, strict=True):
        places = all_places[table["n_periods"] - 1]
        values, *band = table[measure.columns].to_numpy().T
        lines.append(Line(label, places, values, pen, np.array(band)))
        first = find_first_clear(table)
        is_fair = rule_on(gains.of[name].matchup, plan, GateTerms()).ground not in OMISSIONS
        if first is not None and is_fair:
            when = shorten(label_text(table["period"].iloc[first]), 20)
            rules.append(
                Rule("x", places[first], Pen(pen.colour, "dotted"), f"first clear: {when}")
            )

    subject, confidence = (
        f'"{labels[0]}"' if len(labels) == 1 else "a forecast",
        percent(plan.confidence),
    )
    return Chart(
        title="The gain as each rerun would have shown it",
        x_axis=ChartAxis(f"The table's last {plan.units.noun}"),
        y_axis=chart_gain_axis(measure, pd.concat(tables)[measure.columns]),
        lines=lines,
        rules=rules,
        caption=f'Below the grey line {subject} has a lower loss than "{reference}" so far. '
        f"The band holds the true value at all these looks at once, with {confidence} confidence. "
        "It has a gap where a look had too few independent blocks.",
        plot_title=gains.board.group.about(f"Below the line is better than {reference}")
        + f"\nBands are {confidence} intervals over all reruns",
    )


def _from_first_interval(looks: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows before the first that has a confidence interval. If none has, keep all.

    Each row of `looks` compares two forecasts' losses on the data up to one period.
    """
    return looks.iloc[looks["difference_low"].notna().argmax() :]
