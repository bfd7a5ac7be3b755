"""What every plot shares."""

from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.axes import Axes

from jaxmurphy._utils.checks import require_type
from jaxmurphy.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart. Line styles back them up.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
LINES: list[Any] = ["-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5))]
GREY = "#555555"

# Users' names are text, whatever dollar signs they hold.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


def prepare_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4)) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    require_type("ax", ax, Axes, "a matplotlib Axes")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def split_names_and_results(
    role: str, given: Any, kind: type, call: str
) -> tuple[list[Any], list[Any]]:
    """The names and the results, of a dict or of results that carry their own."""
    listed = given.values() if isinstance(given, Mapping) else given
    listed = list(listed) if isinstance(listed, Iterable) else []
    if not listed or not all(isinstance(x, kind) for x in listed):
        raise InputError(f"{role} must be one or more results of {call}.")
    return list(given) if isinstance(given, Mapping) else [x.name for x in listed], listed


def set_titles(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, loc="left", fontsize="medium", **LITERAL)
    ax.set_xlabel(x, **LITERAL)
    ax.set_ylabel(y, **LITERAL)


def add_legend(ax: Axes, handles: list[Any], **options: Any) -> None:
    # Labels are set afterwards, as matplotlib hides those that start with an underscore.
    drawn = ax.legend(handles, ["x"] * len(handles), frameon=False, fontsize="small", **options)
    for text, handle in zip(drawn.get_texts(), handles, strict=True):
        text.set(text=handle.get_label(), **LITERAL)
