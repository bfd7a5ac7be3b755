"""`loss_profile`: how much better one forecast is, overall and in each range of thresholds."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_one_fraction
from jaxmurphy._utils.type_aliases import Axes, BlockLength, NanPolicy, Numbers, Series
from jaxmurphy.cases.containers import align_by_index, as_labels, name_of
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.cases.from_arrays import make_checked_cases, require_one_length
from jaxmurphy.cases.validation import case_warnings, issue_first_warnings
from jaxmurphy.core.profile import PartSums
from jaxmurphy.core.signs import block_of
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional
from jaxmurphy.inference.choose_scheme import choose_cluster_signs, choose_signs
from jaxmurphy.inference.hypotheses import Hypothesis
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.results import Result
from jaxmurphy.judging.gain_intervals import (
    find_intervals,
    run_jackknife,
    side_everywhere,
    split_whole_and_ranges,
)
from jaxmurphy.judging.gain_text import caution_on_few_blocks, describe_gain, describe_where_ahead
from jaxmurphy.summary.evaluation_plan import GroupPlan
from jaxmurphy.summary.requests import LossParts
from jaxmurphy.summing.choose_cuts import block_axis, check_cuts, default_cuts
from jaxmurphy.summing.group_rows import GroupRows
from jaxmurphy.summing.summarise import summarise


@dataclass(frozen=True, eq=False, repr=False)
class LossProfile(Result):
    """The result of `loss_profile`. A ratio under 1 favours the competitor.

    Attributes:
        ratio, interval: the competitor's loss over the benchmark's, and its (low, high). They are
            NaN if the benchmark has no loss, or the loss can be negative.
        difference, difference_interval: the same for its mean loss less the benchmark's.
        table: a row per range from `low` to `high`, with the benchmark's `share` of its loss there,
            the `ratio` and the `difference`, and the `_low` and `_high` ends of each.
        everywhere: "better" or "worse" if the competitor is shown to be so in every range in which
            the two differ, and else "".
        n, n_blocks: the number of periods or clusters, and of the blocks that they form. Under
            three blocks give no interval.
        benchmark, competitor: their names.
        confidence, functional: as they were given.
        cases, method: the data, and the options that set the blocks.

    >>> import jaxmurphy as jm
    >>> jm.loss_profile([3] * 50, [2] * 50, [1] * 50, jm.Mean()).ratio
    0.25
    """

    ratio: float
    interval: tuple[float, float]
    difference: float
    difference_interval: tuple[float, float]
    table: pd.DataFrame
    everywhere: str
    n: int
    n_blocks: int
    benchmark: Hashable
    competitor: Hashable
    confidence: float
    functional: Functional
    cases: Cases
    method: Method

    whole: pd.Series  # not part of the public interface

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the ratio and its interval, overall and in each range.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.gain_plots import draw_pair_profile

        return draw_pair_profile(self.unedited(), ax)

    def lines(self) -> list[str]:
        """Return the lines of the repr: how the two losses compare, overall and by range."""
        names, outcome = (self.competitor, self.benchmark), self.cases.outcome_name
        return [
            f"Loss profile for {self.functional}, n = {self.n:,}, in {self.n_blocks:,} blocks",
            describe_gain(self.whole, *names, self.functional.loss_name, self.confidence),
            *describe_where_ahead(self.table, self.everywhere, *names, self.functional, outcome),
            *caution_on_few_blocks(self.n_blocks),
        ]


def loss_profile(
    benchmark: Series,
    competitor: Series,
    outcome: Series,
    functional: Functional,
    *,
    cuts: Numbers | None = None,
    confidence: float = 0.95,
    block_length: BlockLength = "auto",
    horizon: int = 1,
    nan_policy: NanPolicy = "raise",
    time: Series | None = None,
    cluster: Series | None = None,
    weights: Series | None = None,
) -> LossProfile:
    """Compare two forecasts' mean losses, overall and in each range of decision thresholds.

    Each comparison is the competitor's loss over the benchmark's, with a confidence interval. Every
    consistent loss is a weighted sum of elementary losses, one for each threshold. A forecast's
    loss in a range sums those of the range's thresholds, so the ranges add up to its standard loss.

    Args:
        benchmark, competitor: the two forecasts.
        outcome: what happened.
        functional: what the forecasts aim at.
        cuts: increasing thresholds between the ranges, of which the outer two are open-ended. By
            default, the eighths of the forecasts' pooled values, without ties.
        confidence: that of each interval.
        block_length, horizon, nan_policy, time, weights: as for the scan of `dominance_test`.
        cluster: in place of `time`, a label per row for independent units that have no order.

    Returns:
        The ratios and differences with their intervals, and whether one forecast wins everywhere.

    Raises:
        InputError: if the series do not suit each other or the functional, `cuts` are out of order,
            or an option is out of range.

    >>> import jaxmurphy as jm
    >>> known, more, noise = np.random.default_rng(0).normal(size=(3, 1000))
    >>> jm.loss_profile(known, known + more, known + more + noise, jm.Mean()).everywhere
    'better'
    """
    method = Method(statistic="scan", block_length=block_length, horizon=horizon)
    require_one_fraction("confidence", confidence)
    if time is not None and cluster is not None:
        raise InputError("give time or cluster, but not both.")
    forecasts, units = {"benchmark": benchmark, "competitor": competitor}, time
    if cluster is not None:
        units = _number_clusters(cluster, outcome)
    cases, functional = make_checked_cases(
        forecasts, outcome, functional, nan_policy, units, weights
    )
    pair = Hypothesis(cases, functional, *forecasts).narrowed()
    if cluster is None:
        count = choose_signs(method, cases.n, [pair.differential()]).n
    else:
        count = choose_cluster_signs(method, cases.n).n
    thresholds = check_cuts(cuts, functional)
    if thresholds is None:
        thresholds = default_cuts((x[cases.weights > 0] for x in pair.forecasts()), functional)
    sums = _sum_parts_by_block(pair, thresholds, count)
    jackknife = run_jackknife(sums, pair.functional, ordered=cluster is None)
    gains = find_intervals(jackknife, 1 - confidence)
    whole, table = split_whole_and_ranges(
        gains, jackknife.benchmark_mean, thresholds, pair.functional
    )
    issue_first_warnings(case_warnings(cases, functional))
    ratio, ratio_low, ratio_high, difference, low, high = whole.tolist()
    return LossProfile(
        ratio=ratio,
        interval=(ratio_low, ratio_high),
        difference=difference,
        difference_interval=(low, high),
        table=table,
        everywhere=side_everywhere(whole, table),
        n=cases.n,
        n_blocks=int(np.count_nonzero(sums.weight)),
        benchmark=name_of(benchmark, "benchmark"),
        competitor=name_of(competitor, "competitor"),
        confidence=float(confidence),
        functional=functional,
        cases=cases,
        method=method,
        whole=whole,
    )


def _sum_parts_by_block(pair: Hypothesis, cuts: np.ndarray, n_blocks: int) -> PartSums:
    """Sum each of two forecasts' losses by range of thresholds and by block of periods.

    `cuts` are the thresholds between the ranges. The periods are split into `n_blocks` runs of
    consecutive ones, from whose sums the confidence intervals are later found.
    """
    rows, n = GroupRows(pair.cases, pair.functional), pair.cases.n
    axes = {"block": block_axis(rows, block_of(np.arange(n), n, n_blocks), ordered=True)}
    plan = GroupPlan(0, pair.functional, list(pair.cases.forecasts), axes, cuts=cuts)
    request = LossParts(0, pair.benchmark, pair.competitor, in_ranges=True)
    return summarise([rows], [plan], [request])[request].parts


def _number_clusters(cluster: Series, outcome: Series) -> Series:
    """Replace each row's cluster label by an integer, counting in order of first appearance.

    A cluster is a set of rows that may depend on each other. A pandas series keeps its index. Other
    labels must be as many as the outcomes. Raise if a label is missing, or all are the same.
    """
    labels = as_labels("cluster", cluster)
    if (missing := np.flatnonzero(labels.isna())).size:
        raise InputError(f"cluster has a missing label at position {missing[0]}.")
    numbers = pd.factorize(labels)[0]
    if numbers.max(initial=0) < 1:
        raise InputError("cluster must have at least 2 different labels.")
    if isinstance(indexed := align_by_index({"cluster": cluster})[0]["cluster"], pd.Series):
        return pd.Series(numbers, indexed.index)
    require_one_length({"the outcome": np.ravel(np.asarray(outcome)), "cluster": numbers})
    return numbers
