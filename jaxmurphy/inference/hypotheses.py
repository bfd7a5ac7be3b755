"""One claim to test: that a forecast is nowhere worse than another."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import counting
from jaxmurphy._utils.type_aliases import Progress
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.core.events import Rows
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional

Value = TypeVar("Value")


class Hypothesis(NamedTuple):
    cases: Cases
    functional: Functional
    benchmark: Hashable
    competitor: Hashable
    losses: Any = None  # an evaluation's `LossMatrix`, which holds each forecast's already

    def forecasts(self) -> list[np.ndarray]:
        return [self.cases.forecasts[name] for name in (self.benchmark, self.competitor)]

    def reversed(self) -> "Hypothesis":
        return self._replace(benchmark=self.competitor, competitor=self.benchmark)

    def size(self) -> int:
        """About how many pairs of numbers it compares."""
        return max(forecast.size for forecast in self.forecasts())

    def narrowed(self) -> "Hypothesis":
        """With just the levels that both forecasts have."""
        return self.on_what_is_shared() if self.functional.is_vector else self

    def on_what_is_shared(self) -> "Hypothesis":
        names = [self.benchmark, self.competitor]
        if (found := common_support(self.cases, self.functional, names)) is None:
            raise InputError("{} and {} have no level in common.".format(*self.labels()))
        return Hypothesis(*found, *names)

    def labels(self) -> list[str]:
        """What a message calls the benchmark and the competitor."""
        labels = dict(zip(self.cases.forecasts, self.cases.labelled_forecasts(), strict=True))
        found = (labels[name].removeprefix("column ") for name in (self.benchmark, self.competitor))
        return [f"the {x}" if x in ("benchmark", "competitor") else x for x in found]

    def rows(self) -> Rows:
        """The data for `core`, once narrowed."""
        cases, (benchmark, competitor) = self.cases, self.forecasts()
        return Rows(benchmark, competitor, cases.outcome, cases.weights, cases.period)

    def differential(self) -> np.ndarray:
        """The difference of the standard losses in each period."""
        own = self.narrowed()
        losses = (in_float64(own.functional.loss, x, own.cases.outcome) for x in own.forecasts())
        return own.cases.differential(*losses)


class SharedCases(Hypothesis):
    """A hypothesis about just the cases that both forecasts have, and their periods."""

    __slots__ = ()

    def narrowed(self) -> Hypothesis:
        return self.on_what_is_shared()

    def differential(self) -> np.ndarray:
        return self.losses.differential(self.benchmark, self.competitor)[1]


def common_support(
    cases: Cases, functional: Functional, names: Sequence[Hashable]
) -> tuple[Cases, Functional] | None:
    """Some forecasts on the cases and the levels that they all have, or None if there are none."""
    names = list(dict.fromkeys(names))
    cases = replace(cases, groups={}, label_columns={}).only(names)
    found = functional.narrowed(list(cases.forecasts.values())) if len(cases.outcome) else None
    if found is None:
        return None
    return replace(cases, forecasts=dict(zip(names, found[1], strict=True))), found[0]


def distinct_pairs(
    hypotheses: Sequence[Hypothesis],
) -> tuple[list[Hypothesis], np.ndarray, np.ndarray]:
    """Each pair of forecasts once; and for each hypothesis, its pair's number and its sign."""
    pairs: list[Hypothesis] = []
    reversals: dict[Hypothesis, int] = {}
    found = []
    for hypothesis in hypotheses:
        if hypothesis in reversals:
            found.append((reversals[hypothesis], -1))
        else:
            reversals[hypothesis.reversed()] = len(pairs)
            found.append((len(pairs), 1))
            pairs.append(hypothesis)
    numbers, signs = np.array(found).T
    return pairs, numbers, signs


def differentials(hypotheses: Sequence[Hypothesis]) -> Iterator[np.ndarray]:
    """One differential for each pair of forecasts, though it be tested in both directions."""
    return (pair.differential() for pair in distinct_pairs(hypotheses)[0])


def for_each_pair(
    work: Callable[[Hypothesis], Value],
    hypotheses: Sequence[Hypothesis],
    row_bytes: int,
    progress: Progress | None,
) -> list[Value]:
    """The results for the `distinct_pairs`, narrowed. Progress is counted in hypotheses."""
    pairs, pair, _ = distinct_pairs(hypotheses)
    found, ends = [], np.append(0, np.cumsum(np.bincount(pair))).tolist()
    results = thread_map(lambda x: work(x.narrowed()), pairs, pairs[0].size(), row_bytes)
    for number, result in enumerate(counting("Testing pairs", results, len(pairs))):
        found.append(result)
        if progress:
            for done in range(ends[number], ends[number + 1]):
                progress(done + 1, len(hypotheses))
    return found
