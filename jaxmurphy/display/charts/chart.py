"""What a chart is made of, and the pair of forecasts that it is about."""

from collections.abc import Hashable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxmurphy.display.text.text_table import shorten_names
from jaxmurphy.evaluation.gain_tables import Gain, GroupGains
from jaxmurphy.inference.hypotheses import Hypothesis, SharedCases

# Of Okabe and Ito's colours. Blue is the forecast, or that it is better; orange, the reference.
BLUE, ORANGE, BLACK, GREY = "#0072B2", "#D55E00", "#1c1c1c", "#8a8a8a"

# Curves are drawn from a random sample of the cases, if each forecast has more numbers than this.
MOST_NUMBERS = 2**19


class Line(NamedTuple):
    label: str  # empty for one that the legend leaves out
    x: ArrayLike
    y: ArrayLike
    colour: str
    style: Literal["solid", "dashed", "dots", "bar", "guide"] = "solid"
    band: ArrayLike | None = None  # its two edges, on a first axis


class Chart(NamedTuple):
    title: str
    reading: str  # one sentence on how to read it
    x_title: str
    y_title: str
    lines: list[Line]
    labels: list[str] | None = None  # for x = 0, 1, 2 and so on, if x is no quantity
    is_log: bool = False


class ShownPair(NamedTuple):
    """A forecast against its group's reference."""

    gains: GroupGains
    name: Hashable
    points: int  # about how many a line may have

    @property
    def gain(self) -> Gain:
        return self.gains.of[self.name]

    @property
    def names(self) -> list[Hashable]:
        return [self.name, self.gains.reference]

    @property
    def labels(self) -> list[str]:
        return shorten_names(self.names, 26)

    def both(self, x: list[ArrayLike], y: list[ArrayLike]) -> list[Line]:
        """A line for the forecast, and one for the reference."""
        return [
            Line(self.labels[0], x[0], y[0], BLUE),
            Line(self.labels[1], x[1], y[1], ORANGE, "dashed"),
        ]

    def shared(self) -> tuple[Hypothesis, str]:
        """The two on the cases that they share; and if that is a sample, the words to say so."""
        _, functional, cases = self.gains.board.group
        pair = SharedCases(cases, functional, *self.names).narrowed()
        if pair.size() <= MOST_NUMBERS:
            return pair, ""
        n = len(pair.cases.outcome)
        rows = np.random.default_rng(0).choice(n, n * MOST_NUMBERS // pair.size(), replace=False)
        sample = pair._replace(cases=pair.cases.take(np.sort(rows)))
        return sample, f", from a random {len(rows):,} of {n:,} cases"


def space_evenly(count: int, most: int) -> np.ndarray:
    """At most so many evenly spaced positions, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def level_line(x: ArrayLike, y: float) -> Line:
    return Line("", [np.min(x), np.max(x)], [y, y], GREY, "guide")


def spreads_widely(ratios: ArrayLike) -> bool:
    """Whether ratios need a logarithmic axis."""
    values = np.append(ratios, 1)
    return bool(0 < 5 * np.nanmin(values) < np.nanmax(values))
