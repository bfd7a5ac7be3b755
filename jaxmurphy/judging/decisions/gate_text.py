"""The gate's reasons in words. The answer uses the same sentences where it withholds "Use"."""

import math
from collections.abc import Sequence

import numpy as np

from jaxmurphy._utils.formatting import counted, figure, figures, percent, plural
from jaxmurphy._utils.option_spelling import spell
from jaxmurphy.core.profile import FEWEST_BLOCKS, ends_of
from jaxmurphy.judging.decisions.gate import (
    MOST_UNEXAMINED,
    GateTerms,
    Ground,
    Ruling,
    find_missing_levels,
)
from jaxmurphy.judging.decisions.matchups import Matchup
from jaxmurphy.judging.decisions.more_data import HOPELESS, count_periods_for_a_look
from jaxmurphy.judging.decisions.new_dates import FEWEST_WINDOWS
from jaxmurphy.judging.gain_text import FEW_BLOCKS, describe_gain, describe_range
from jaxmurphy.judging.sign_draws import blocks_for_a_verdict
from jaxmurphy.summary.evaluation_plan import EvaluationPlan


def word_requirement(benchmark: object, terms: GateTerms) -> str:
    """Return what a challenger must be, such as `under 2% worse than "old"`."""
    claim = "no worse than"
    if terms.margin > 0:
        claim = f"under {percent(terms.margin)} worse than"
    elif terms.margin < 0:
        claim = f"over {percent(-terms.margin)} better than"
    return f'{claim} "{benchmark}"' + (" in every range" if terms.everywhere else "")


def word_failure(benchmark: object, terms: GateTerms) -> str:
    """Return what a rejected challenger is shown, such as `to be over 2% worse than "old"`."""
    claim = "to be worse than"
    if terms.margin > 0:
        claim = f"to be over {percent(terms.margin)} worse than"
    elif terms.margin < 0:
        claim = f"not to be {percent(-terms.margin)} better than"
    return f'{claim} "{benchmark}"'


def word_ground(ruling: Ruling, plan: EvaluationPlan, terms: GateTerms) -> str:
    """Return the sentences that say why a challenger was accepted, rejected or left undecided.

    `ruling` is the result in one group, and `terms` is what the challenger had to show.
    """
    matchup, ground = ruling.matchup, ruling.ground
    name, benchmark = f'"{matchup.challenger}"', f'"{matchup.benchmark}"'
    if ground is Ground.INFINITE:
        count = plan.unusable[matchup.challenger].infinite
        return f"{name} is infinite in {counted(count, 'case')}, where its loss has no bound."
    if ground is Ground.NO_SHARED_CASE:
        return f"{name} and {benchmark} share no case."
    if ground is Ground.MISSING_LEVELS:
        levels = find_missing_levels(matchup)
        return (
            f"{name} lacks {counted(len(levels), 'quantile level')} that {benchmark} gives: "
            f"{', '.join(f'{level:g}' for level in levels)}. "
            "It may have gained by leaving them out."
        )
    skipped = matchup.skipped.value
    if ground is Ground.LOW_COVERAGE:
        covered = math.floor(1000 * skipped.coverage + 1e-9) / 1000
        return (
            f"{name} forecasts only {percent(covered)} of the cases of {benchmark}, and "
            f"{percent(terms.min_coverage)} is required."
        )
    if ground is Ground.SKIPPED_HARDER_CASES:
        harder, shared = figures(skipped.loss_on_harder, skipped.loss_on_shared, digits=3)
        return (
            f"{name} skipped {counted(skipped.harder, 'case')} between its first and last "
            f"forecasts, and they were harder: {benchmark} has a mean loss of {harder} on those, "
            f"against {shared} on the rest."
        )
    if ground is Ground.UNEXAMINED_CASES:
        return (
            f"{spell('nan_policy', 'omit')} dropped {counted(skipped.dropped, 'case')} that {name} "
            "lacks, which may have been the hard ones. Leave that option out to have them examined."
        )
    if ground is Ground.NO_INTERVAL:
        return word_why_no_interval(matchup, plan)
    size = _word_size(ruling, plan)
    if ground is not Ground.ABOVE_MARGIN_PERHAPS_BY_CHANCE:
        return size
    several = [noun for noun, x in (("groups", plan.groups[1:]), ("ranges", terms.everywhere)) if x]
    return f"{size} Among so many {' and '.join(several)}, one such interval could be chance."


def word_why_no_interval(matchup: Matchup, plan: EvaluationPlan) -> str:
    """Say that two forecasts share too little data for an interval, and how much it would take."""
    assert matchup.jackknives is not None
    over_units, over_windows = matchup.jackknives
    count, needed, units = over_units.n_blocks[-1], FEWEST_BLOCKS, plan.units
    if plan.is_monitored and units.n < (fewest := count_periods_for_a_look(plan)):
        return (
            "There is too little evidence for an interval that holds over all reruns. That takes "
            f"at least {counted(fewest, units.noun)}, and there are {units.n}."
        )
    if plan.is_monitored:
        needed = blocks_for_a_verdict(plan)
    elif over_windows is not None and count >= needed:
        count, needed, units = over_windows.n_blocks[-1], FEWEST_WINDOWS, plan.units.growing
    return (
        f"There is too little evidence for an interval. That takes {needed} independent blocks of "
        f"{plural(units.noun)}, and the two forecasts share {count}."
    )


def word_skipped_cases(matchups: Sequence[Matchup]) -> list[str]:
    """Count the benchmark's cases that the challenger skipped in all groups, if there are any."""
    skipped = [matchup.skipped.value for matchup in matchups]
    dropped = skipped[0].dropped  # which are counted for the whole table
    count = sum(x.count for x in skipped) + dropped
    total = skipped[0].total_before_dropping or sum(x.total for x in skipped)
    name, benchmark = matchups[0].challenger, matchups[0].benchmark
    if not count:
        return []
    text = f'In all, "{name}" skipped {count:,} of the {counted(total, "case")} of "{benchmark}"'
    if 0 < skipped[0].dropped_share <= MOST_UNEXAMINED:
        text += f", and {spell('nan_policy', 'omit')} hides whether those were the hard ones"
    return [f"{text}."]


def word_empty_column(name: object) -> str:
    """Say that a column matched by the challengers' name pattern is empty, and how to ignore it."""
    return (
        f'The column "{name}" is empty, so it cannot be accepted. If it is no forecast, leave it '
        f"out with {spell('ignore', name)}."
    )


def caution_on_acceptance(matchups: Sequence[Matchup]) -> list[str]:
    """Return a caution if a challenger was accepted on too little data to reveal a rare failure.

    The data are counted in independent blocks of periods or clusters, in whichever of these
    comparisons has the fewest. The list is empty if there are enough.
    """
    count = min(
        jackknife.n_blocks[-1]
        for matchup in matchups
        for jackknife in matchup.jackknives or ()
        if jackknife is not None
    )
    if count > FEW_BLOCKS:
        return []
    return [
        f"That rests on only {count} independent blocks: too few to notice a forecast that fails "
        "one time in five."
    ]


def word_more_data(periods: int | None, plan: EvaluationPlan, pair: Matchup | None = None) -> str:
    """Say about how many more periods, windows or series would tell two forecasts apart.

    If `periods` is None, say that no realistic amount would. Give `pair` to have the sentence name
    the two forecasts.
    """
    noun, condition = plan.units.growing.noun, "If the ratio stays as it is"
    if pair is not None:
        condition = f'If the gap between "{pair.challenger}" and "{pair.benchmark}" stays as it is'
    if periods is None:
        return f"{condition}, not even {HOPELESS} times the data would decide."
    rounded = int(float(figure(periods, 2))) if periods >= 100 else periods
    amount = f"{rounded:,} more {noun if rounded == 1 else plural(noun)}"
    return f"{condition}, about {amount} would probably decide."


def word_acceptable_margin(rulings: list[Ruling], terms: GateTerms) -> list[str]:
    """Return a sentence with the least margin at which the challenger would be accepted now.

    The margin is the share of extra loss that is tolerated. It is rounded up, and covers the
    interval in every group's ruling. The list is empty if some interval has no upper end.
    """
    rows = slice(None) if terms.everywhere else slice(-1, None)
    highest = []
    for ruling in rulings:
        intervals = ruling.matchup.intervals
        if intervals is None:
            return []
        is_settled = intervals.difference_high[rows] <= 0  # with or without a ratio
        ends = intervals.ratio_high[rows]
        highest.append(np.where(np.isnan(ends) & is_settled, 1, ends).max())
    margin = float(np.max(highest)) - 1
    if not np.isfinite(margin):
        return []
    step = 10.0 ** (math.floor(math.log10(abs(margin) or 1e-3)) - 1)
    return [f"A margin of {percent((math.floor(margin / step) + 1) * step)} would be accepted now."]


def _word_size(ruling: Ruling, plan: EvaluationPlan) -> str:
    """Say how much more or less loss the challenger has than the benchmark, with the interval.

    If the ruling rests on one range of thresholds, the sentence names it and gives its numbers.
    """
    matchup, group = ruling.matchup, ruling.matchup.group
    assert matchup.intervals is not None
    gain = matchup.intervals.row(ruling.row)
    names = matchup.challenger, matchup.benchmark
    size = describe_gain(gain, *names, group.loss_name, plan.confidence)
    if ruling.row == -1:
        return size
    return f"At thresholds {describe_range(*ends_of(group.cuts)[ruling.row])}: {size}"
