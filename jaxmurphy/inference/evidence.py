"""A family of hypotheses, tested on shared draws. Every result and view is read from this."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.parallel import thread_map
from jaxmurphy.core.schemes import Scheme
from jaxmurphy.inference.diebold_mariano import pvalues_in_both_directions
from jaxmurphy.inference.hypotheses import Hypothesis, distinct_pairs
from jaxmurphy.inference.method import Method
from jaxmurphy.judging.findings import Finding, Range
from jaxmurphy.messages.evidence_messages import too_few_resamples


@dataclass(frozen=True, eq=False)
class Evidence(ABC):
    """The tests of some hypotheses, by the bootstrap or by the scan."""

    hypotheses: Sequence[Hypothesis]
    method: Method
    scheme: Scheme

    @abstractmethod
    def test_one(self, number: int) -> Finding:
        """Return the statistic and p-value of the hypothesis at index `number`, tested alone."""

    @abstractmethod
    def of_maximum(self) -> Finding:
        """Test whether any competitor beats its benchmark, by the largest statistic of all pairs.

        The result holds that statistic, its p-value and the number of the strongest hypothesis.
        """

    @property
    @abstractmethod
    def adjusted_pvalues(self) -> np.ndarray:
        """For each hypothesis, a p-value that allows for all the others."""

    @abstractmethod
    def warnings(self, rejected: Sequence[int]) -> list[Diagnostic]:
        """Return warnings about the tests, given the numbers of the hypotheses that they reject."""

    def rejected(self) -> list[int]:
        """Return the numbers of the rejected hypotheses, after allowing for all of them."""
        return np.flatnonzero(self.adjusted_pvalues <= self.method.significance).tolist()

    def ranges(self, numbers: Sequence[int]) -> dict[int, Range]:
        """Map each numbered hypothesis to the range of values on which its competitor does best.

        The result is empty for a test that does not look at ranges, which is the default.
        """
        return {}

    def hints(self, rejected: Sequence[int]) -> list[Diagnostic]:
        """Return any advice to try another test, given the hypotheses that are rejected."""
        return []

    def columns(self) -> dict[str, np.ndarray]:
        """Return the results of each hypothesis, as a table's columns."""
        findings = [self.test_one(number) for number in range(len(self.hypotheses))]
        return {
            "statistic": np.array([finding.statistic for finding in findings]),
            "pvalue": np.array([finding.pvalue for finding in findings]),
            "adjusted_pvalue": self.adjusted_pvalues,
            "threshold": np.array([finding.threshold for finding in findings]),
            "dm_pvalue": self.dm_pvalues,
        }

    @cached_property
    def dm_pvalues(self) -> np.ndarray:
        """The Diebold–Mariano p-value of each hypothesis, under the standard loss."""
        pairs, pair, sign = distinct_pairs(self.hypotheses)
        ordered = getattr(self.scheme, "ordered", True)
        horizon, size = self.method.horizon, pairs[0].size()
        pvalues = thread_map(
            lambda x: pvalues_in_both_directions(x.differential(), horizon, ordered),
            pairs,
            size,
            row_bytes=150,
        )
        return np.array(list(pvalues))[pair, (sign < 0).astype(int)]


def check_enough_resamples(count: int, level: float) -> list[Diagnostic]:
    """Return a warning, in a list, if `count` resamples cannot give a p-value as low as `level`."""
    return [] if 1 / (count + 1) <= level else [too_few_resamples(count, level)]
