"""`Decision`: what the gate concludes about a challenger, over all groups."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from jaxmurphy._utils.checks import require, require_flag, require_single
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.option_spelling import spell
from jaxmurphy.errors import InputError, printable
from jaxmurphy.functionals import Functional
from jaxmurphy.judging.decisions import gate_text
from jaxmurphy.judging.decisions.gate import (
    WANT_OF_DATA,
    GateTerms,
    Ground,
    Ruling,
    Status,
    rule_on,
)
from jaxmurphy.judging.decisions.matchups import Matchup
from jaxmurphy.judging.decisions.more_data import estimate_periods_needed, has_standard_error
from jaxmurphy.summary.evaluation_plan import EvaluationPlan

# Beyond this many times the data so far, the reason also gives a margin that would pass now.
LONG_WAIT = 10


@dataclass(frozen=True, repr=False)
class Decision:
    """The result of `Evaluation.decide`. As a truth value, it is true for "accept" alone.

    Attributes:
        status: "accept" if the challenger's interval for new dates lies under 1 + margin, "reject"
            if it lies above, and otherwise "wait".
        reason: the grounds, in words.
        periods_needed: 0 once the gate has decided. While it waits, an estimate of how many more
            periods would decide with 80% power, if the ratio stayed as it is. They are windows if
            the table has few, and series or clusters if it has no time. It is None if there is
            no interval yet, if more data would not help, or if 100 times as many would not do.
        forecast: the challenger. If a pattern named several, it is the one that fared worst.

    >>> import jaxmurphy as jm, pandas as pd
    >>> signal, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> table = pd.DataFrame({"y": signal + noise, "old": 0.0, "new": signal})
    >>> jm.evaluate(table, "y", jm.Mean(), benchmark="old").decide("new").status
    'accept'
    """

    status: Status
    reason: str
    periods_needed: int | None
    forecast: Hashable

    def __bool__(self) -> bool:
        return self.status == "accept"

    def __repr__(self) -> str:
        return printable(f"{self.status.capitalize()}: {self.reason}")


def check_terms(terms: GateTerms, functional: Functional | None = None) -> None:
    """Raise if the options of `Evaluation.decide` are out of range or unfit for the functional."""
    require_single("margin", terms.margin)
    rule = "be above -1, as 0.05 to allow 5% more loss or -0.05 to demand 5% less"
    require("margin", terms.margin, lambda x: (x > -1) & np.isfinite(x), rule)
    require_flag("everywhere", terms.everywhere)
    require_single("min_coverage", terms.min_coverage)
    rule = "lie between 0 and 1, as 0.9 for 90%"
    require("min_coverage", terms.min_coverage, lambda x: (x >= 0) & (x <= 1), rule)
    if terms.margin and functional is not None and functional.loss_can_be_negative:
        raise InputError(
            f"a margin is a share of the loss, and the {functional.loss_name} can be negative."
        )


def decide_in_all_groups(
    matchups: Sequence[Matchup], plan: EvaluationPlan, terms: GateTerms
) -> Decision:
    """Decide whether a challenger may replace the benchmark, and give the reason in words.

    `matchups` compares the two in each group of cases, and `terms` is what the challenger must
    show. It is accepted if it passes in every group, and rejected if it fails in any. Otherwise the
    decision is to wait for more data.
    """
    rulings = [rule_on(matchup, plan, terms) for matchup in matchups]
    decisive = min(rulings, key=lambda x: (x.status != "reject", x.ground.value))
    status, matchup = decisive.status, decisive.matchup
    periods_needed: int | None = 0
    sentences = [_word_finding(decisive, rulings, plan, terms)]
    if status != "accept" or len(rulings) == 1:
        ground = gate_text.word_ground(decisive, plan, terms)
        is_of_one_group = decisive.ground not in (Ground.INFINITE, Ground.UNEXAMINED_CASES)
        sentences.append(matchup.group.about(ground) if is_of_one_group else ground)
    if status == "wait":
        periods_needed, on_the_wait = _estimate_wait(rulings, plan, terms)
        sentences += on_the_wait
    if decisive.ground not in (Ground.INFINITE, Ground.NO_SHARED_CASE):
        sentences += gate_text.word_skipped_cases(matchups)
    if status == "accept":
        sentences += gate_text.caution_on_acceptance(matchups)
    if decisive.ground is not Ground.INFINITE:
        sentences.append(_word_validity(plan))
    return Decision(status, " ".join(sentences), periods_needed, matchup.challenger)


def choose_worst(decisions: Sequence[Decision]) -> Decision:
    """Return any rejection, or else the longest wait, or else the first acceptance."""

    def severity(decision: Decision) -> tuple[bool, float]:
        needed = np.inf if decision.periods_needed is None else decision.periods_needed
        return decision.status == "reject", needed

    return max(decisions, key=severity)


def _word_finding(
    decisive: Ruling, rulings: list[Ruling], plan: EvaluationPlan, terms: GateTerms
) -> str:
    """Return the sentence that opens a decision's reason, such as `"new" is shown to be ...`.

    `rulings` holds each group's result of accept, reject or wait. `decisive` is the one among them
    that settles the decision.
    """
    name = f'"{decisive.matchup.challenger}"'
    requirement = gate_text.word_requirement(decisive.matchup.benchmark, terms)
    if decisive.ground is Ground.INFINITE:
        return f"{name} cannot be relied on."
    where = ""
    if len(rulings) > 1:
        count = sum(ruling.status == decisive.status for ruling in rulings)
        some = "each" if count == len(rulings) else f"{count:,}"
        where = f" in {some} of {counted(len(rulings), 'group')}"
    if plan.units.is_holdout:
        where += ", on this holdout"
    if decisive.status == "accept":
        return f"{name} is shown to be {requirement}{where}."
    if decisive.status == "reject":
        failure = gate_text.word_failure(decisive.matchup.benchmark, terms)
        in_range = "" if decisive.row == -1 else " in a range"
        return f"{name} is shown {failure}{in_range}{where}."
    return f"{name} is not yet shown to be {requirement}{where}."


def _estimate_wait(
    rulings: list[Ruling], plan: EvaluationPlan, terms: GateTerms
) -> tuple[int | None, list[str]]:
    """Estimate how many more periods would turn a "wait" into an acceptance or a rejection.

    `rulings` holds each group's result. Return the number and the sentences that state it. The
    number is None if it cannot be estimated, or if more data would not help.
    """
    undecided = [ruling for ruling in rulings if ruling.status == "wait"]
    if any(ruling.ground not in WANT_OF_DATA for ruling in undecided):
        return None, []
    needs = [_estimate_one_wait(ruling, plan, terms) for ruling in undecided]
    # A group that leans towards a rejection decides by itself. Otherwise all must be accepted.
    to_reject = [need for need, leans_above in needs if need is not None and leans_above]
    to_accept = [need for need, _ in needs if need is not None]
    periods = None
    if to_reject:
        periods = min(to_reject)
    elif len(to_accept) == len(needs):
        periods = max(to_accept)
    elif not all(has_standard_error(ruling.matchup, ruling.row) for ruling in undecided):
        return None, []
    sentences = [gate_text.word_more_data(periods, plan)]
    if periods is None or periods > LONG_WAIT * plan.units.growing.n:
        sentences += gate_text.word_acceptable_margin(rulings, terms)
    return periods, sentences


def _estimate_one_wait(
    ruling: Ruling, plan: EvaluationPlan, terms: GateTerms
) -> tuple[int | None, bool]:
    """Estimate how many more periods would decide on a challenger in one undecided group.

    Also return whether its loss so far exceeds the benchmark's by more than the allowed margin, so
    that it is heading for a rejection.
    """
    matchup, row = ruling.matchup, ruling.row
    assert matchup.jackknives is not None
    estimate = matchup.jackknives.over_units
    leans_above = bool(estimate.difference[row] > terms.margin * estimate.benchmark_mean[row])
    comparisons = ruling.comparisons if leans_above else 1
    return estimate_periods_needed(matchup, plan, terms.margin, row, comparisons), leans_above


def _word_validity(plan: EvaluationPlan) -> str:
    """Say whether the decision's error rate holds for a single run, or over reruns on more data."""
    if plan.is_monitored:
        return "This holds however often it is rerun as the table grows."
    if plan.units.is_holdout:
        return "This holds for one look, and one window cannot show that it holds on new dates."
    if not plan.units.growing.ordered or plan.units.growing.n == 1:
        return "This holds for one look."
    return (
        f"This holds for one look: to rerun it as the table grows, give {spell('monitor', True)}."
    )
