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
    draw: Callable[[Axes], object]
    caption: str = ""
    group: str = ""  # the group that it shows, if the data have groups
    size: tuple[float, float] = (5.8, 4.1)  # in inches


def render(panels: list[Panel], file_format: str) -> bytes:
    """One image of the panels, two to a row."""
    columns = min(len(panels), 2)
    rows = math.ceil(len(panels) / columns)
    widths = [max(x.size[0] for x in panels[i::columns]) for i in range(columns)]
    heights = [max(x.size[1] for x in panels[i * columns :][:columns]) for i in range(rows)]
    figure = Figure(figsize=(sum(widths), sum(heights)), layout="constrained")
    grid = figure.add_gridspec(rows, columns, width_ratios=widths, height_ratios=heights)
    for number, panel in enumerate(panels):
        ax = figure.add_subplot(grid[number])
        panel.draw(ax)
        if panel.group:
            title = f"{printable(panel.group)}\n{ax.get_title('left')}"
            ax.set_title(title, loc="left", fontsize="medium", **LITERAL)
    _replace_missing_letters(figure)
    figure.savefig(image := io.BytesIO(), format=file_format, dpi=150)
    return image.getvalue()


def _replace_missing_letters(figure: Figure) -> None:
    """Matplotlib would warn of each, and its warnings cannot be caught safely among threads."""
    fonts = [get_font(findfont(FontProperties(family=[x]))) for x in rcParams["font.family"]]
    letters = set("".join(text.get_text() for text in figure.findobj(Text))) - {"\n"}
    missing = {ord(x): "?" for x in letters if not any(f.get_char_index(ord(x)) for f in fonts)}
    if not missing:
        return
    warn(font_lacks_letters(sorted(map(chr, missing))))
    for axis in figure.findobj(Axis):
        if missing.keys() & map(
            ord, "".join(names := [x.get_text() for x in axis.get_ticklabels()])
        ):
            axis.set_ticklabels([name.translate(missing) for name in names])
    for text in figure.findobj(Text):
        text.set_text(text.get_text().translate(missing))


def render_for_page(panel: Panel) -> str:
    """For a page: an SVG image in base 64."""
    return base64.b64encode(render([panel], "svg")).decode()
