"""One claim to test: that a forecast is nowhere worse than another."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from jaxmurphy._utils.arrays import in_float64
from jaxmurphy._utils.parallel import thread_map
from jaxmurphy._utils.progress import report_each
from jaxmurphy._utils.type_aliases import Progress
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.core.events import Rows
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional

Value = TypeVar("Value")


class Hypothesis(NamedTuple):
    """The claim that the benchmark is at least as good as the competitor, on some cases."""

    cases: Cases
    functional: Functional
    benchmark: Hashable
    competitor: Hashable

    def forecasts(self) -> list[np.ndarray]:
        """Return the benchmark's values, and then the competitor's."""
        return [self.cases.forecasts[name] for name in (self.benchmark, self.competitor)]

    def reversed(self) -> "Hypothesis":
        """Return the hypothesis in which the two forecasts have changed roles."""
        return self._replace(benchmark=self.competitor, competitor=self.benchmark)

    def size(self) -> int:
        """Return about how many pairs of numbers the hypothesis compares."""
        return max(forecast.size for forecast in self.forecasts())

    def narrowed(self) -> "Hypothesis":
        """Return the hypothesis without the columns, such as quantile levels, that are missing.

        Sets of quantiles keep the levels that both forecasts have, and ensembles drop their empty
        members. Forecasts of one number are left as they are.
        """
        return self.on_what_is_shared() if self.functional.is_vector else self

    def on_what_is_shared(self) -> "Hypothesis":
        """Return the hypothesis on just the rows and quantile levels that both forecasts have.

        Raise if they share none.
        """
        names = [self.benchmark, self.competitor]
        shared = common_support(self.cases, self.functional, names)
        if shared is None:
            raise self.no_common_level()
        return Hypothesis(*shared, *names)

    def no_common_level(self) -> InputError:
        """Return the error for two forecasts that have no quantile level in common."""
        return InputError("{} and {} have no level in common.".format(*self.labels()))

    def labels(self) -> list[str]:
        """Return what a message calls the benchmark and the competitor."""
        labels = dict(zip(self.cases.forecasts, self.cases.labelled_forecasts(), strict=True))
        names = (labels[name].removeprefix("column ") for name in (self.benchmark, self.competitor))
        return [f"the {x}" if x in ("benchmark", "competitor") else x for x in names]

    def rows(self) -> Rows:
        """Return the two forecasts with each row's outcome, weight and period, as arrays.

        Call `narrowed` first, to drop any values that one of the forecasts lacks.
        """
        cases, (benchmark, competitor) = self.cases, self.forecasts()
        return Rows(benchmark, competitor, cases.outcome, cases.weights, cases.period)

    def differential(self) -> np.ndarray:
        """Return the benchmark's standard loss less the competitor's, in each period."""
        pair = self.narrowed()
        losses = (in_float64(pair.functional.loss, x, pair.cases.outcome) for x in pair.forecasts())
        return pair.cases.differential(*losses)


class SharedCases(Hypothesis):
    """A hypothesis about forecasts that may cover different cases. Only the shared ones count."""

    __slots__ = ()

    def narrowed(self) -> Hypothesis:
        """Return the hypothesis on just the rows and quantile levels that both forecasts have."""
        return self.on_what_is_shared()


def common_support(
    cases: Cases, functional: Functional, names: Sequence[Hashable]
) -> tuple[Cases, Functional] | None:
    """Keep only the forecasts in `names`, on the rows and quantile levels that all of them have.

    Return those data and the functional for the levels that remain, or None if nothing is shared.
    """
    names = list(dict.fromkeys(names))
    cases = replace(cases, groups={}, label_columns={}).only(names)
    narrowed = functional.narrowed(list(cases.forecasts.values())) if len(cases.outcome) else None
    if narrowed is None:
        return None
    functional, forecasts = narrowed
    return replace(cases, forecasts=dict(zip(names, forecasts, strict=True))), functional


def distinct_pairs(
    hypotheses: Sequence[Hypothesis],
) -> tuple[list[Hypothesis], np.ndarray, np.ndarray]:
    """Return each pair of forecasts once; and for each hypothesis, its pair's number and a sign.

    The sign is −1 if the hypothesis is its pair reversed.
    """
    pairs: list[Hypothesis] = []
    reversals: dict[Hypothesis, int] = {}
    places = []
    for hypothesis in hypotheses:
        if hypothesis in reversals:
            places.append((reversals[hypothesis], -1))
        else:
            reversals[hypothesis.reversed()] = len(pairs)
            places.append((len(pairs), 1))
            pairs.append(hypothesis)
    numbers, signs = np.array(places).T
    return pairs, numbers, signs


def differentials(hypotheses: Sequence[Hypothesis]) -> Iterator[np.ndarray]:
    """Yield one loss differential for each pair of forecasts, though it be tested both ways."""
    return (pair.differential() for pair in distinct_pairs(hypotheses)[0])


def for_each_pair(
    work: Callable[[Hypothesis], Value],
    hypotheses: Sequence[Hypothesis],
    row_bytes: int,
    progress: Progress | None,
) -> list[Value]:
    """Call `work` once for each pair of forecasts in the hypotheses, in threads, and list results.

    Each pair is first `narrowed` to the values that both forecasts have. `row_bytes` is the memory
    that `work` needs for a row, which limits the threads. `progress` is told how many hypotheses
    are done, of which a pair stands for two if it is tested both ways.
    """
    pairs, pair, _ = distinct_pairs(hypotheses)
    results, ends = [], np.append(0, np.cumsum(np.bincount(pair))).tolist()
    each = thread_map(lambda x: work(x.narrowed()), pairs, pairs[0].size(), row_bytes)
    for number, result in enumerate(report_each("Testing pairs", each, len(pairs))):
        results.append(result)
        if progress:
            for done in range(ends[number], ends[number + 1]):
                progress(done + 1, len(hypotheses))
    return results
