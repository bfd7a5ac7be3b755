"""An evaluation's answer: which forecast to use, by how much, and where."""

from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from jaxmurphy._utils.formatting import counted, figure, listed, percent
from jaxmurphy._utils.option_spelling import spell
from jaxmurphy.judging.gain_intervals import read_sides
from jaxmurphy.judging.gain_text import caution_on_few_blocks, describe_gain, describe_where_ahead
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.judging.relative_losses import ranking_scores
from jaxmurphy.judging.sign_draws import blocks_needed
from jaxmurphy.summary.evaluation_plan import EvaluationPlan
from jaxmurphy.summary.mergeable import Summary
from jaxmurphy.summary.requests import OutcomeSizes, PairLosses


def word_answer(groups: Sequence[GroupGains], plan: EvaluationPlan, summary: Summary) -> str:
    """Return the paragraph that opens an evaluation."""
    boards = [gains.board for gains in groups]
    first = boards[0]
    if len(first.table) == 1:
        return _word_lone_forecast(first)
    if any(board.best for board in boards):
        sentences = _word_verdict(groups, plan)
    else:
        sentences = _word_estimate_without_test(groups, plan)
    if not sentences:
        sentences = [_word_why_no_verdict(boards, plan)]
    elif plan.units.enough_windows:
        sentences[0] = f"for these dates only, {sentences[0]}"
    if len(boards) == 1:
        sentences += _word_uneven_targets(first, summary)
    text = " ".join(sentences)
    return text[:1].upper() + text[1:]


def choose_quoted_forecast(gains: GroupGains) -> Hashable | None:
    """Return the forecast whose gain the answer quotes: the first that is not the reference.

    A forecast that could be judged is preferred. It is None if no other shares a case with it.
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


def _word_verdict(groups: Sequence[GroupGains], plan: EvaluationPlan) -> list[str]:
    """Say who is in the best set, and then how large the leader's advantage is."""
    boards, sure = [gains.board for gains in groups], f"with {percent(plan.confidence)} confidence"
    verdict = _word_best_sets(boards, sure) if boards[1:] else _word_best_set(boards[0], sure)
    return [verdict, *_word_sizes(groups, plan)]


def _word_sizes(groups: Sequence[GroupGains], plan: EvaluationPlan) -> list[str]:
    """Quote the challenger's gain; or, with several groups, the span of its ratios."""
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
    """Say who had the lowest loss, where the evidence was too little for a test by signs.

    Three to five blocks still give an interval. With fewer, say nothing unless the cases
    are one forecast path.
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
    caution = caution_on_few_blocks(max(blocks), str(units)) or [_word_why_no_verdict(boards, plan)]
    return [f"{lowest}.", *_word_sizes(groups, plan)[:1], *caution]


def _word_uneven_targets(board: Leaderboard, summary: Summary) -> list[str]:
    """Where targets of very different sizes are pooled, say that the largest one decides."""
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


def _word_best_set(board: Leaderboard, sure: str) -> str:
    """Say who leads a table without groups, and who cannot be ruled out."""
    table, leader = board.table, board.leader
    others = [name for name in board.best if name != leader]
    set_leaders = table[table["in_best_set"]].drop_duplicates("set")["forecast"]
    if len(set_leaders) > 1:
        return (
            f"the forecasts fall into {len(set_leaders)} sets that share no case, which "
            f"{listed(set_leaders)} lead on {board.group.loss_name}."
        )
    judged = "" if table["judged"].all() else " that could be judged"
    if not others:
        return f'use "{leader}": every other forecast{judged} is ruled out {sure}.'
    if table["ruled_out_by"].isna().all():
        return f'"{leader}" leads, but no forecast can be ruled out {sure}.'
    rivals = listed(others) if len(others) <= 3 else f"{len(others)} others"
    return f'"{leader}" leads, but {rivals} cannot be ruled out {sure}.'


def _word_best_sets(boards: Sequence[Leaderboard], sure: str) -> str:
    """Name the leader of some groups that is ruled out in the fewest, with both counts."""
    loss = boards[0].group.loss_name
    led = Counter(board.leader for board in boards if board.best)
    lost = {name: sum(board.ruled_out_by(name) is not None for board in boards) for name in led}
    leader = min(led, key=lambda name: (lost[name], -led[name]))
    if all(board.best == [leader] and board.table["judged"].all() for board in boards):
        return f'use "{leader}": on {loss}, every other forecast is ruled out in each group {sure}.'
    return (
        f'"{leader}" leads on {loss} in {led[leader]} of {counted(len(boards), "group")}, and is '
        f"ruled out in {lost[leader] or 'none'}, {sure} in each."
    )


def _word_why_no_verdict(boards: Sequence[Leaderboard], plan: EvaluationPlan) -> str:
    """Say why no forecast could be tested, and how much evidence a test would take."""
    units, blocks = plan.units, blocks_needed(plan.significance / 2)
    needed = max(blocks, -(-2 * blocks * units.horizon // 3))
    if all(board.table["set"].is_unique for board in boards):
        reason = "no two forecasts share a case"
    elif units.n < needed:
        overlap = f" at a horizon of {units.horizon}" if units.horizon > 1 else ""
        reason = f"the evidence is only {units}, and it takes {needed}{overlap}"
    else:
        reason = (
            f"no two forecasts share enough of the {units}, which takes {blocks} separate stretches"
        )
    return f"No verdict is possible: {reason}."
