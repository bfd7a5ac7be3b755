"""The plot of a fluctuation test."""

from matplotlib.axes import Axes

from jaxmurphy.display.charts.time_charts import chart_fluctuation
from jaxmurphy.display.plots.draw_chart import draw_chart
from jaxmurphy.inference.fluctuation import FluctuationResult


def draw_fluctuation(result: FluctuationResult, ax: Axes | None) -> Axes:
    """Draw two forecasts' standardised loss difference in a moving window, and return the axes.

    Dashed lines mark the fluctuation test's critical values.
    """
    return draw_chart(chart_fluctuation(result), ax)
