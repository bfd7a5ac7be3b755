"""Whole figures, drawn without a display and saved as bytes."""

import base64
import io
import math
from collections.abc import Callable
from typing import NamedTuple

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.display.plots.style import LITERAL
from jaxmurphy.errors import printable
from jaxmurphy.messages.view_messages import font_lacks_letters


class Panel(NamedTuple):
    """One plot of a figure, which is drawn once it is given its axes."""

    draw: Callable[[Axes], object]
    caption: str = ""
    group: str = ""  # the group that it shows, if the data have groups
    size: tuple[float, float] = (5.8, 4.1)  # in inches


def render_panels(panels: list[Panel], file_format: str) -> bytes:
    """Return one image of the panels, two to a row, in a format such as "png"."""
    n_columns = min(len(panels), 2)
    n_rows = math.ceil(len(panels) / n_columns)
    widths, heights = [0.0] * n_columns, [0.0] * n_rows
    for number, panel in enumerate(panels):
        row, column = divmod(number, n_columns)
        widths[column] = max(widths[column], panel.size[0])
        heights[row] = max(heights[row], panel.size[1])
    figure = Figure(figsize=(sum(widths), sum(heights)), layout="constrained")
    grid = figure.add_gridspec(n_rows, n_columns, width_ratios=widths, height_ratios=heights)
    for number, panel in enumerate(panels):
        ax = figure.add_subplot(grid[number])
        panel.draw(ax)
        if panel.group:
            title = f"{printable(panel.group)}\n{ax.get_title('left')}"
            ax.set_title(title, loc="left", fontsize="medium", **LITERAL)
    _replace_missing_letters(figure)
    image = io.BytesIO()
    figure.savefig(image, format=file_format, dpi=150)
    return image.getvalue()


def render_for_page(panel: Panel) -> str:
    """Return a panel as an SVG image in base 64, for a page to embed."""
    return base64.b64encode(render_panels([panel], "svg")).decode()


def _replace_missing_letters(figure: Figure) -> None:
    """Put "?" in place of each letter that the fonts lack, and warn once if there are any.

    Matplotlib would warn of each letter, and its warnings cannot be caught safely among threads.
    """
    missing = _find_missing_letters(figure)
    if not missing:
        return
    warn(font_lacks_letters(sorted(missing)))
    replacements = {ord(letter): "?" for letter in missing}
    for axis in figure.findobj(Axis):  # an axis would write its tick labels anew when it is drawn
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if missing.intersection("".join(labels)):
            axis.set_ticklabels([label.translate(replacements) for label in labels])
    for text in figure.findobj(Text):
        text.set_text(text.get_text().translate(replacements))


def _find_missing_letters(figure: Figure) -> set[str]:
    """Return the letters in a figure's text that none of matplotlib's chosen fonts has."""
    fonts = [get_font(findfont(FontProperties(family=[x]))) for x in rcParams["font.family"]]
    letters = set("".join(text.get_text() for text in figure.findobj(Text))) - {"\n"}
    for font in fonts:
        letters = {letter for letter in letters if not font.get_char_index(ord(letter))}
    return letters
