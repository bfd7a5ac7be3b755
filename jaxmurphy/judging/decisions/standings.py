"""Where each forecast stands, by the best set's tests and the intervals for new dates together."""

from collections.abc import Hashable
from enum import StrEnum

from jaxmurphy.judging.decisions.gate import GateTerms, Ruling, compare_with_margin, rule_on
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.summary.evaluation_plan import EvaluationPlan


class Standing(StrEnum):
    """A forecast's status, as views print it."""

    BEST = "best"  # the answer says to use it
    LEADS = (
        "leads"  # it is the whole best set, but the gate would not accept it against every rival
    )
    NOT_RULED_OUT = "not ruled out"
    BEHIND = "behind"  # a test rules it out, but the leader is not shown to beat it
    RULED_OUT = "ruled out"
    NOT_JUDGED = "not judged"


def list_objections(gains: GroupGains, plan: EvaluationPlan) -> list[Ruling]:
    """Return the reasons why the top-ranked forecast is not shown to beat every rival.

    It is tried against each rival by the rules of `Evaluation.decide`, with no margin. The result
    holds each ruling that is not an acceptance.
    """
    rivals = [name for name in gains.of if name != gains.board.leader]
    rulings = [rule_on(gains.leader_against[rival].value, plan, GateTerms()) for rival in rivals]
    return [ruling for ruling in rulings if ruling.status != "accept"]


def is_recommended(gains: GroupGains, plan: EvaluationPlan) -> bool:
    """Whether the answer should say to use the top-ranked forecast.

    The tests must rule out every other forecast that could be judged, and the rules of
    `Evaluation.decide` must accept it against each rival.
    """
    return gains.board.best == [gains.board.leader] and not list_objections(gains, plan)


def find_standings(gains: GroupGains, plan: EvaluationPlan) -> dict[Hashable, Standing]:
    """Return each forecast's status, such as "best" or "ruled out", in the order of display."""
    table, standings = gains.board.table, {}
    best_per_set = table.groupby("set")["in_best_set"].sum()
    for row in table.itertuples():
        if not row.judged:
            standing = Standing.NOT_JUDGED
        elif not row.in_best_set:
            is_clear = is_ruled_out(gains, row.forecast, plan)
            standing = Standing.RULED_OUT if is_clear else Standing.BEHIND
        elif best_per_set[row.set] > 1:
            standing = Standing.NOT_RULED_OUT
        else:
            standing = Standing.BEST if is_recommended(gains, plan) else Standing.LEADS
        standings[row.forecast] = standing
    return {name: standings[name] for name in gains.of}


def is_ruled_out(gains: GroupGains, name: Hashable, plan: EvaluationPlan) -> bool:
    """Whether a forecast is shown not to be the best, by both a test and an interval.

    A test must rule it out, and the interval of the top-ranked forecast's loss over its own must
    lie under 1. If the top-ranked forecast is what ruled it out, that one must also pass the other
    rules of `Evaluation.decide`, such as those on skipped cases.

    If the two share no case, there is no interval. The test alone then counts, except in a backtest
    of a few windows, where a test says nothing of new dates.
    """
    if gains.board.ruled_out_by(name) is None:
        return False
    matchup = gains.leader_against[name].value
    if matchup.jackknives is None:
        return not plan.units.has_several_windows
    if gains.board.ruled_out_by(name) == gains.board.leader:
        return rule_on(matchup, plan, GateTerms()).status == "accept"
    benchmark_mean = matchup.jackknives.over_units.benchmark_mean
    return bool(compare_with_margin(matchup.intervals, benchmark_mean, margin=0)[0][-1])
