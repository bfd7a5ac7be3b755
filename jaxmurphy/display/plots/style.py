"""What every matplotlib plot shares: its frame, its titles, its legend and its checks."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from jaxmurphy._utils.checks import require_type
from jaxmurphy.errors import InputError

NamedResult = TypeVar("NamedResult")

DARK_GREY = "#555555"

# Options for text. Users' names are drawn as they are, whatever dollar signs they hold.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

# Options that put a legend under the axes, or over them.
LEGEND_BELOW: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 2}
LEGEND_ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 2}


def prepare_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4)) -> Axes:
    """Return the given axes, or those of a new figure of this size in inches, with an open frame.

    Raises:
        InputError: if `ax` is neither None nor a matplotlib Axes.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    require_type("ax", ax, Axes, "a matplotlib Axes")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def split_names_and_results(
    argument: str, given: object, result_type: type[NamedResult], made_by: str
) -> tuple[list[Hashable], list[NamedResult]]:
    """Return the names and the results in a dict of results, or in a list of named results.

    Raises:
        InputError: unless `given` holds one or more results of this type. The message names the
            `argument`, and the function that such results are `made_by`.
    """
    values = given.values() if isinstance(given, Mapping) else given
    results = list(values) if isinstance(values, Iterable) else []
    if not results or not all(isinstance(result, result_type) for result in results):
        raise InputError(f"{argument} must be one or more results of {made_by}.")
    names = list(given) if isinstance(given, Mapping) else [result.name for result in results]
    return names, results


def set_titles(ax: Axes, title: str, x_title: str, y_title: str) -> None:
    """Set the title of the plot and of each axis, as literal text."""
    ax.set_title(title, loc="left", fontsize="medium", **LITERAL)
    ax.set_xlabel(x_title, **LITERAL)
    ax.set_ylabel(y_title, **LITERAL)


def add_legend(ax: Axes, artists: Sequence[Artist], **options: Any) -> None:
    """Add a legend that shows each artist's label as literal text."""
    # The labels are set afterwards, as matplotlib hides those that start with an underscore.
    legend = ax.legend(artists, ["x"] * len(artists), frameon=False, fontsize="small", **options)
    for text, artist in zip(legend.get_texts(), artists, strict=True):
        text.set(text=artist.get_label(), **LITERAL)


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Label the rows at y = 0, 1, 2 and so on, with the first row at the top."""
    ax.set_yticks(range(len(labels)), labels, fontsize="small", **LITERAL)
    ax.set_ylim(len(labels) - 0.4, -0.6)


def draw_cells(ax: Axes, values: np.ndarray, **options: Any) -> Any:
    """Draw a matrix as coloured cells without a frame, and return matplotlib's mesh.

    Each cell is centred on its column and row numbers, and the first row is at the top.
    """
    n_rows, n_columns = values.shape
    x_edges, y_edges = np.arange(n_columns + 1) - 0.5, np.arange(n_rows + 1) - 0.5
    mesh = ax.pcolormesh(x_edges, y_edges, values, **options)
    ax.set_ylim(n_rows - 0.5, -0.5)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return mesh


def slant_labels(degrees: float) -> dict[str, Any]:
    """Return the options that slant the labels of a horizontal axis, so that long ones fit."""
    return {"rotation": degrees, "ha": "right", "rotation_mode": "anchor"}
