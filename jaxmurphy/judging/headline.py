"""An evaluation's answer: which forecast to use, by how much, and where."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from jaxmurphy._utils.formatting import counted, figure, listed, percent
from jaxmurphy._utils.option_spelling import spell
from jaxmurphy.core.signs import fewest_periods_for
from jaxmurphy.judging.decisions.gate import (
    ABOUT_THE_INTERVAL,
    WANT_OF_DATA,
    GateTerms,
    Ground,
    Ruling,
)
from jaxmurphy.judging.decisions.gate_text import (
    caution_on_acceptance,
    word_ground,
    word_more_data,
    word_skipped_cases,
)
from jaxmurphy.judging.decisions.matchups import Matchup
from jaxmurphy.judging.decisions.more_data import (
    count_periods_for_a_look,
    estimate_periods_needed,
    has_standard_error,
)
from jaxmurphy.judging.decisions.standings import is_recommended, is_ruled_out, list_objections
from jaxmurphy.judging.gain_intervals import read_sides
from jaxmurphy.judging.gain_text import caution_on_few_blocks, describe_gain, describe_where_ahead
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.judging.relative_losses import ranking_scores
from jaxmurphy.judging.sign_draws import blocks_for_a_verdict
from jaxmurphy.summary.evaluation_plan import EvaluationPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import OutcomeSizes, PairLosses


def word_answer(groups: Sequence[GroupGains], plan: EvaluationPlan, summary: Summary) -> str:
    """Return an evaluation's opening paragraph: which forecast to use, or why that is unclear."""
    boards = [gains.board for gains in groups]
    first = boards[0]
    if len(first.table) == 1:
        return _word_lone_forecast(first)
    if not any(board.best for board in boards):
        sentences = _word_estimate_without_test(groups, plan)
    elif len(groups) == 1:
        sentences = _word_one_group(groups[0], plan)
    else:
        sentences = _word_several_groups(groups, plan)
    if not sentences:
        sentences = [_word_why_no_verdict(boards, plan)]
        sentences += _word_wait(groups, plan) if plan.is_monitored else []
    elif plan.units.is_holdout:
        sentences[0] = f"judged on this holdout alone, {sentences[0]}"
    if len(boards) == 1:
        sentences += _word_uneven_targets(first, summary)
    text = " ".join(sentences)
    return text[:1].upper() + text[1:]


def choose_quoted_forecast(gains: GroupGains) -> Hashable | None:
    """Return the forecast whose loss the written answer compares with the reference's.

    It is the best-placed forecast, other than the reference, that shares a case with the reference.
    One that had enough data to be tested is preferred. It is None if there is no such forecast.
    """
    others = [name for name, gain in gains.of.items() if name != gains.reference and gain.n_cases]
    table = gains.board.table
    judged = set(table.loc[table["judged"], "forecast"])
    return next((name for name in others if name in judged), others[0] if others else None)


def describe_size_and_place(gains: GroupGains, name: Hashable, confidence: float) -> list[str]:
    """Say how much better or worse than the reference a forecast is, and in which ranges."""
    group, gain, reference = gains.board.group, gains.of[name], gains.reference
    size = describe_gain(gain.whole, name, reference, group.loss_name, confidence)
    if read_sides(gain.whole.to_frame().T)[0] not in ("better", "worse"):
        return [size]
    if {name, reference} <= set(gains.board.best):
        return [size, "That interval is for this pair alone, and the verdict is stricter."]
    place = describe_where_ahead(
        gain.profile, gain.everywhere, name, reference, group.functional, group.outcome_name
    )
    return [size, *place]


def _word_lone_forecast(board: Leaderboard) -> str:
    """Say that there is nothing to compare with, and which benchmark could be made."""
    is_central = board.group.functional.of_points(np.zeros(1)) is not None
    benchmark = spell("benchmark", "naive" if is_central else "climatology")
    return (
        f'"{board.leader}" is the only forecast, so there is nothing to compare it with. Give '
        f"{benchmark} to have one made."
    )


def _word_confidence(plan: EvaluationPlan) -> str:
    """Return the words for how sure a verdict is."""
    reruns = " over all reruns" if plan.is_monitored else ""
    return f"with {percent(plan.confidence)} confidence{reruns}"


def _word_one_group(gains: GroupGains, plan: EvaluationPlan) -> list[str]:
    """Return the answer's sentences for a table with a single group of cases.

    They say which forecast to use and by how much it wins. If none is shown to be the best, they
    say which leads, which rivals remain, and how much more data would decide.
    """
    board, sure, sizes = gains.board, _word_confidence(plan), _word_sizes([gains], plan)
    table, leader = board.table, board.leader
    if is_recommended(gains, plan):
        verdict = f'use "{leader}": every other forecast is ruled out {sure}.'
        return [verdict, *sizes, *_caution_on_use([gains])]
    set_leaders = table[table["in_best_set"]].drop_duplicates("set")["forecast"]
    if len(set_leaders) > 1:
        apart = (
            f"the forecasts fall into {len(set_leaders)} sets that share no case, which "
            f"{listed(set_leaders)} lead on {board.group.loss_name}."
        )
        return [apart, *sizes]
    objections = list_objections(gains, plan)
    unbeaten = {*board.best, *(objection.matchup.benchmark for objection in objections)}
    rivals = [name for name in gains.of if name in unbeaten and name != leader]
    named = listed(rivals) if len(rivals) <= 3 else f"{len(rivals)} others"
    if all(gains.leader_against[rival].value.are_identical() for rival in rivals):
        verdict = f'"{leader}" ties with {named}: nothing in this table tells their losses apart.'
    elif len(board.best) == 1:
        dates = " on new dates" if plan.units.has_several_windows else ""
        verdict = f'"{leader}" leads, but is not shown to be better than {named}{dates}.'
    elif table["ruled_out_by"].isna().all():
        verdict = f'"{leader}" leads, but no forecast can be ruled out {sure}.'
    else:
        verdict = f'"{leader}" leads, but {named} cannot be ruled out {sure}.'
    return [verdict, *_add_objection(sizes, gains, objections, plan), *_word_wait([gains], plan)]


def _caution_on_use(groups: Sequence[GroupGains]) -> list[str]:
    """Return the cautions that go with a recommendation to use the top-ranked forecast.

    One counts the cases that it skipped, of the rival whose cases it covers least. The other says
    if the recommendation rests on very little independent data.
    """
    by_rival: dict[Hashable, list[Matchup]] = {}
    for gains in groups:
        for rival, matchup in gains.leader_against.items():
            by_rival.setdefault(rival, []).append(matchup.value)
    least_covered = min(by_rival.values(), key=lambda x: sum(y.skipped.value.coverage for y in x))
    matchups = [matchup for in_groups in by_rival.values() for matchup in in_groups]
    return [*word_skipped_cases(least_covered), *caution_on_acceptance(matchups)]


def _add_objection(
    sizes: list[str], gains: GroupGains, objections: list[Ruling], plan: EvaluationPlan
) -> list[str]:
    """Add to the answer the main reason why the top-ranked forecast is not recommended.

    `sizes` holds the sentences that compare two forecasts' losses. `objections` holds a ruling for
    each rival that the top-ranked forecast is not shown to beat.

    A reason such as skipped cases goes before those sentences. An interval that includes 1 goes
    after them, unless they quote it already or the verdict names other forecasts that could be
    best.
    """
    if not objections:
        return sizes
    objection = min(objections, key=lambda ruling: ruling.ground.value)
    ground = word_ground(objection, plan, GateTerms())
    pair = {objection.matchup.challenger, objection.matchup.benchmark}
    is_quoted = pair == {choose_quoted_forecast(gains), gains.reference}
    if objection.ground in ABOUT_THE_INTERVAL:
        return sizes if is_quoted or len(gains.board.best) > 1 else [*sizes, ground]
    if is_quoted and objection.ground is not Ground.NO_INTERVAL:
        return [ground, f"Where both have a forecast: {sizes[0]}"]
    return [ground, *sizes]


def _word_wait(groups: Sequence[GroupGains], plan: EvaluationPlan) -> list[str]:
    """Say about how much more data would set the leader apart, in the median undecided group."""
    waits = [wait for gains in groups if (wait := _estimate_wait(gains, plan))]
    if not waits:
        return []
    need, matchup = sorted(waits, key=lambda wait: wait[0])[len(waits) // 2]
    periods = None if np.isinf(need) else int(need)
    if groups[1:]:
        return [f"{word_more_data(periods, plan)[:-1]} a typical undecided group."]
    return [word_more_data(periods, plan, matchup if len(groups[0].of) > 2 else None)]


def _estimate_wait(gains: GroupGains, plan: EvaluationPlan) -> tuple[float, Matchup] | None:
    """Estimate how many more periods would show the top-ranked forecast to beat its nearest rival.

    Return the number and the comparison with that rival, or None if no rival gives an estimate. The
    number is infinite if no realistic amount would do. The test of a rival that is not yet ruled
    out allows for all the other forecasts, and so takes more than its interval alone would.
    """
    board, waits = gains.board, []
    open_rivals = {
        x.matchup.benchmark for x in list_objections(gains, plan) if x.ground in WANT_OF_DATA
    }
    open_rivals.update(set(board.best) - {board.leader})
    for rival in (name for name in gains.of if name in open_rivals):
        matchup = gains.leader_against[rival].value
        if has_standard_error(matchup) and not matchup.are_identical():
            comparisons = len(gains.of) - 1 if rival in board.best else 1
            need = estimate_periods_needed(matchup, plan, comparisons=comparisons)
            waits.append((need or np.inf, matchup))
    return max(waits, key=lambda wait: wait[0], default=None)


def _word_several_groups(groups: Sequence[GroupGains], plan: EvaluationPlan) -> list[str]:
    """Return the answer's sentences for a table with several groups of cases.

    Of the forecasts that rank first in some group, they name the one that is ruled out in the
    fewest. They say to use it if it wins every group, and else count where it wins and loses.
    """
    boards, sure, sizes = (
        [x.board for x in groups],
        _word_confidence(plan),
        _word_sizes(groups, plan),
    )
    loss = boards[0].group.loss_name
    led = Counter(board.leader for board in boards if board.best)
    lost = {name: sum(board.ruled_out_by(name) is not None for board in boards) for name in led}
    leader = min(led, key=lambda name: (lost[name], -led[name]))
    won = sum(x.board.leader == leader and is_recommended(x, plan) for x in groups)
    if won == len(groups):
        verdict = (
            f'use "{leader}": on {loss}, every other forecast is ruled out in each group {sure}.'
        )
        return [verdict, *sizes, *_caution_on_use(groups)]
    beaten = sum(is_ruled_out(gains, leader, plan) for gains in groups)
    verdict = (
        f'"{leader}" leads on {loss} in {led[leader]} of {counted(len(boards), "group")}. It is '
        f"shown to be the best in {won or 'none'} and is ruled out in {beaten or 'none'}, {sure} "
        "in each."
    )
    return [verdict, *sizes, *_word_wait(groups, plan)]


def _word_sizes(groups: Sequence[GroupGains], plan: EvaluationPlan) -> list[str]:
    """Say how the loss of the best other forecast compares with the benchmark's or the leader's.

    With several groups, give only the lowest and highest of their loss ratios.
    """
    quoted = [
        (gains, name) for gains in groups if (name := choose_quoted_forecast(gains)) is not None
    ]
    if len(groups) == 1:
        return describe_size_and_place(*quoted[0], plan.confidence) if quoted else []
    ratios = [gains.of[name].whole["ratio"] for gains, name in quoted]
    if not np.isfinite(ratios).any():
        return []
    span = " to ".join(dict.fromkeys(figure(end(ratios), 3) for end in (np.nanmin, np.nanmax)))
    if plan.benchmark is None:
        return [f"The runner-up has {span} times the leader's loss."]
    return [f'The best challenger has {span} times the loss of "{plan.benchmark}".']


def _word_estimate_without_test(groups: Sequence[GroupGains], plan: EvaluationPlan) -> list[str]:
    """Say which forecast had the lowest loss, when there is too little data to test that.

    Three to five independent blocks of data still give an interval, which is quoted. With fewer,
    the list is empty, unless the cases are one forecast path: forecasts all made at one time.
    """
    boards, units = [gains.board for gains in groups], plan.units
    leader, groups_led = Counter(board.leader for board in boards).most_common(1)[0]
    where = f" in {groups_led} of {len(boards)} groups" if boards[1:] else ""
    lowest = f'"{leader}" had the lowest {boards[0].group.loss_name}{where}'
    if units.is_one_path and boards[0].table["set"].nunique() == 1:
        path = "one forecast path"
        path = f"the errors behave like those of {path}, which" if units.most_blocks else path
        return [
            f"{lowest} on this stretch. But {path} cannot show which forecast is better: that "
            "would take forecasts from more origins, or of more series."
        ]
    quoted = [
        gains.of[name] for gains in groups if (name := choose_quoted_forecast(gains)) is not None
    ]
    blocks = [gain.n_blocks for gain in quoted if np.isfinite(gain.whole["difference_low"])]
    if not blocks:
        return []
    caution = caution_on_few_blocks(max(blocks), str(units))
    if caution:
        caution.append(f"A verdict would take {counted(_count_units_needed(plan), units.noun)}.")
    caution = caution or [_word_why_no_verdict(boards, plan)]
    return [f"{lowest}.", *_word_sizes(groups, plan)[:1], *caution]


def _word_uneven_targets(board: Leaderboard, summary: Summary) -> list[str]:
    """Say if one target variable is so much larger than another that it decides the ranking.

    The sentence also names the best forecast of each of the largest targets. The list is empty
    unless the targets' mean absolute outcomes differ by more than a factor of five.
    """
    group = board.group
    if "quantity" not in group.axes:
        return []
    targets, outcomes = group.axes["quantity"], summary[OutcomeSizes(group.number, ("quantity",))]
    sizes = outcomes.size / outcomes.n_cases
    if sizes.max() <= 5 * sizes.min():
        return []
    scores = ranking_scores(summary[PairLosses(group.number, ("quantity",))], group.functional)
    winners = np.argmin(np.nan_to_num(scores, nan=np.inf), axis=-1)
    largest_first = np.argsort(-sizes)[:4]
    leaders = [f'"{group.forecasts[winners[x]]}" on {targets.labels[x]}' for x in largest_first]
    return [
        f"But the targets differ in size, so {targets.labels[sizes.argmax()]} decides that. The "
        f"lowest loss is that of {', and of '.join(leaders)}. Judge them apart with "
        f"{spell('groups', targets.column)}."
    ]


def _word_why_no_verdict(boards: Sequence[Leaderboard], plan: EvaluationPlan) -> str:
    """Say why no forecast could be tested, and how much evidence a test would take."""
    units, blocks = plan.units, blocks_for_a_verdict(plan)
    needed = _count_units_needed(plan)
    if all(board.table["set"].is_unique for board in boards):
        reason = "no two forecasts share a case"
    elif units.n < needed:
        overlap = f" at a horizon of {units.horizon}" if units.horizon > 1 else ""
        takes = "to hold over all reruns it takes at least" if plan.is_monitored else "it takes"
        reason = f"the evidence is only {units}, and {takes} {needed}{overlap}"
    elif plan.is_monitored and plan.signs and plan.signs.n < blocks:
        reason = (
            f"the {units} form only {counted(plan.signs.n, 'independent block')}, and it takes "
            f"{blocks} to hold over all reruns"
        )
    else:
        reason = (
            f"no two forecasts share enough of the {units}, which takes {blocks} separate stretches"
        )
    return f"No verdict is possible: {reason}."


def _count_units_needed(plan: EvaluationPlan) -> int:
    """Return the fewest periods or clusters with which a test could rule a forecast out."""
    if plan.is_monitored:
        return count_periods_for_a_look(plan)
    blocks = blocks_for_a_verdict(plan)
    return fewest_periods_for(blocks, plan.units.horizon)
