"""The plot of a fluctuation test."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter

from jaxmurphy.display.plots.style import COLOURS, GREY, LINES, add_legend, prepare_axes, set_titles
from jaxmurphy.display.text.text_table import shorten
from jaxmurphy.inference.fluctuation import FluctuationResult


def fluctuation(result: FluctuationResult, ax: Axes | None) -> Axes:
    ax, critical = prepare_axes(ax), result.critical_value()
    (line,) = ax.plot(_positions(result.periods), result.path, color="black", linewidth=1)
    line.set_label(f"windows of {result.window_length:,} periods, p = {result.pvalue:.2g}")
    ax.axhline(0, color=GREY, linewidth=0.7)
    style: Any = {"color": COLOURS[1], "linestyle": LINES[1], "label": "5% critical values"}
    bounds = [ax.axhline(x, **style) for x in (critical, -critical) if np.isfinite(x)]
    title = (
        f"Above zero: {shorten(result.competitor)} has the lower loss\n"
        f"Below zero: {shorten(result.benchmark)} has the lower loss"
    )
    set_titles(ax, title, "The window's last period", "Standardised loss difference")
    if _positions(result.periods).dtype.kind in "MO":
        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))
    add_legend(ax, [line, *bounds[:1]], loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2)
    return ax


def _positions(periods: Any) -> np.ndarray:
    """Dates and numbers as themselves, and other labels by their order."""
    labels = periods.to_timestamp() if isinstance(periods, pd.PeriodIndex) else pd.Index(periods)
    return labels.to_numpy() if labels.dtype.kind in "iufM" else np.arange(len(labels))
