"""The pair of forecasts that a set of the report's charts is about."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from jaxmurphy.display.charts.chart import BLUE, ORANGE, Pen
from jaxmurphy.display.text.text_table import shorten_names
from jaxmurphy.evaluation.group_result import GroupResult
from jaxmurphy.inference.hypotheses import Hypothesis, SharedCases
from jaxmurphy.judging.group_gains import Gain

# The pens of the forecast and of the reference, in every chart of the report.
PAIR_PENS = [Pen(BLUE), Pen(ORANGE, "dashed")]

# Curves are drawn from a random sample of the cases, if each forecast has more numbers than this.
MOST_NUMBERS = 2**19


class ShownPair(NamedTuple):
    """A forecast and its group's reference, as the report shows them."""

    gains: GroupResult
    name: Hashable  # the forecast's
    most_points: int  # about how many points a line may have, which bounds the page's size

    @property
    def gain(self) -> Gain:
        """How the forecast's loss compares with the reference's, overall and in detail."""
        return self.gains.of[self.name]

    @property
    def names(self) -> list[Hashable]:
        """The forecast's name, and then the reference's."""
        return [self.name, self.gains.reference]

    @property
    def labels(self) -> list[str]:
        """The two names, shortened to fit a legend."""
        return shorten_names(self.names, 26)

    def sample_shared_cases(self) -> tuple[Hypothesis, str]:
        """Return the two forecasts on the cases that they share, or on a sample of very many.

        The second value is for a chart's title. It states the sample's size, or else is empty.
        """
        functional, cases = self.gains.rows.functional, self.gains.rows.cases
        shared = SharedCases(cases, functional, *self.names).narrowed()
        if shared.size() <= MOST_NUMBERS:
            return shared, ""
        n_cases = len(shared.cases.outcome)
        n_sampled = n_cases * MOST_NUMBERS // shared.size()
        rows = np.random.default_rng(0).choice(n_cases, n_sampled, replace=False)
        sample = shared._replace(cases=shared.cases.take(np.sort(rows)))
        return sample, f", from a random {n_sampled:,} of {n_cases:,} cases"
