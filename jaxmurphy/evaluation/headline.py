"""An evaluation's answer: which forecast to use, by how much, and where."""

from collections import Counter
from collections.abc import Hashable

import numpy as np
import pandas as pd

from jaxmurphy._utils.formatting import counted, figure, listed, percent, sentence
from jaxmurphy.evaluation.gain_tables import GroupGains
from jaxmurphy.evaluation.leaderboard import Leaderboard
from jaxmurphy.evaluation.sampling_units import SamplingUnits
from jaxmurphy.inference.gain_text import few_blocks, how_much, where_ahead
from jaxmurphy.inference.gains import sides
from jaxmurphy.inference.scan_evidence import blocks_needed


def answer(groups: list[GroupGains], units: SamplingUnits, significance: float) -> str:
    boards, confidence = [own.board for own in groups], 1 - significance
    first, loss = boards[0], boards[0].group.loss_name
    if len(first.table) == 1:
        is_central = first.group.functional.of_points(np.zeros(1)) is not None
        return (
            f'"{first.leader}" is the only forecast, so there is nothing to compare it with. Give '
            f"--benchmark {'naive' if is_central else 'climatology'} to have one made."
        )
    sure = f"with {percent(confidence)} confidence"
    if not any(board.best for board in boards):
        sentences = _without_a_test(groups, units, significance)
    elif boards[1:]:
        sentences = [_of_groups(boards, loss, sure), *_sizes_by_group(groups)]
    else:
        sentences = [_of_one(first, loss, sure), *_of_the_challenger(groups[0], confidence)]
    text = " ".join(sentences + ([] if boards[1:] else _of_quantities(first)))
    if units.enough_windows and not text.startswith("No verdict"):
        return f"For these dates only, {text}"
    return sentence(text)


def challenger(gains: GroupGains) -> Hashable | None:
    """The forecast whose gain the answer quotes: the first that is not the reference."""
    others = [name for name, gain in gains.of.items() if name != gains.reference and gain.n_cases]
    judged = gains.board.table.set_index("forecast")["judged"]
    return next(
        (name for name in others if judged.loc[[name]].item()), others[0] if others else None
    )


def _of_the_challenger(gains: GroupGains, confidence: float) -> list[str]:
    return [] if (name := challenger(gains)) is None else size_and_place(gains, name, confidence)


def size_and_place(gains: GroupGains, name: Hashable, confidence: float) -> list[str]:
    """How much better or worse than the reference a forecast is, and in which ranges."""
    (_, functional, cases), gain = gains.board.group, gains.of[name]
    sentences = [
        how_much(gain.whole, name, gains.reference, gains.board.group.loss_name, confidence)
    ]
    if sides(gain.whole.to_frame().T)[0] not in ("better", "worse"):
        return sentences
    if {name, gains.reference} <= set(gains.board.best):
        return [*sentences, "That interval is for this pair alone, and the verdict is stricter."]
    place = gain.profile, gain.everywhere, name, gains.reference, functional, cases.outcome_name
    return sentences + where_ahead(*place)


def _sizes_by_group(groups: list[GroupGains]) -> list[str]:
    named = [(own, challenger(own)) for own in groups]
    ratios = [own.of[name].whole["ratio"] for own, name in named if name is not None]
    if not np.isfinite(ratios).any():
        return []
    span = " to ".join(dict.fromkeys(figure(f(ratios), 3) for f in (np.nanmin, np.nanmax)))
    if groups[0].board.group.cases.options.benchmark is None:
        return [f"The runner-up has {span} times the leader's loss."]
    return [f'The best challenger has {span} times the loss of "{groups[0].reference}".']


def _without_a_test(
    groups: list[GroupGains], units: SamplingUnits, significance: float
) -> list[str]:
    """Three to five blocks are too few for signs, but give an interval."""
    boards = [own.board for own in groups]
    leader, leads = Counter(board.leader for board in boards).most_common(1)[0]
    where = f" in {leads} of {len(boards)} groups" if boards[1:] else ""
    lowest = f'"{leader}" had the lowest {boards[0].group.loss_name}{where}'
    if units.is_one_path and boards[0].table["set"].nunique() == 1:
        path = "one forecast path"
        path = f"the errors behave like those of {path}, which" if units.most_blocks else path
        return [
            f"{lowest} on this stretch. But {path} cannot show which forecast is better: that "
            "would take forecasts from more origins, or of more series."
        ]
    quoted = [own.of[name] for own in groups if (name := challenger(own)) is not None]
    counts = [gain.n_blocks for gain in quoted if np.isfinite(gain.whole["difference_low"])]
    why_not = f"No verdict is possible: {_why_not(boards, units, significance)}."
    if not counts:
        return [why_not]
    size = (
        _sizes_by_group(groups)
        if boards[1:]
        else _of_the_challenger(groups[0], 1 - significance)[:1]
    )
    return [f"{lowest}.", *size, *(few_blocks(max(counts), str(units)) or [why_not])]


def _of_quantities(board: Leaderboard) -> list[str]:
    """Where targets of very different sizes are pooled, the large one decides."""
    quantity, functional = board.group.cases.label_columns.get("quantity"), board.group.functional
    if quantity is None:
        return []
    codes, names = pd.factorize(quantity.values, sort=True, use_na_sentinel=False)
    sizes = np.bincount(codes, np.abs(board.group.cases.outcome)) / np.bincount(codes)
    if sizes.max() <= 5 * sizes.min():
        return []
    forecasts, leaders = list(board.group.cases.forecasts), []
    for number in np.argsort(-sizes)[:4]:
        merit = board.losses.only(codes == number).merit(functional)
        leaders.append(
            f'"{forecasts[np.argmin(np.nan_to_num(merit, nan=np.inf))]}" on {names[number]}'
        )
    return [
        f"But the targets differ in size, so {names[sizes.argmax()]} decides that. The lowest loss "
        f"is that of {', and of '.join(leaders)}. Judge them apart with --group {quantity.name}."
    ]


def _of_one(board: Leaderboard, loss: str, sure: str) -> str:
    table, leader = board.table, board.leader
    others = [name for name in board.best if name != leader]
    leaders = table[table["in_best_set"]].drop_duplicates("set")["forecast"]
    if len(leaders) > 1:
        return (
            f"the forecasts fall into {len(leaders)} sets that share no case, which "
            f"{listed(leaders)} lead on {loss}."
        )
    judged = "" if table["judged"].all() else " that could be judged"
    if not others:
        return f'use "{leader}": every other forecast{judged} is ruled out {sure}.'
    if table["ruled_out_by"].isna().all():
        return f'"{leader}" leads, but no forecast can be ruled out {sure}.'
    rivals = listed(others) if len(others) <= 3 else f"{len(others)} others"
    return f'"{leader}" leads, but {rivals} cannot be ruled out {sure}.'


def _of_groups(boards: list[Leaderboard], loss: str, sure: str) -> str:
    led = Counter(board.leader for board in boards if board.best)
    losses = {x: sum(board.ruled_out_by(x) is not None for board in boards) for x in led}
    leader = min(led, key=lambda name: (losses[name], -led[name]))
    leads, lost = led[leader], losses[leader]
    if all(board.best == [leader] and board.table["judged"].all() for board in boards):
        return f'use "{leader}": on {loss}, every other forecast is ruled out in each group {sure}.'
    return (
        f'"{leader}" leads on {loss} in {leads} of {counted(len(boards), "group")}, and is ruled '
        f"out in {lost or 'none'}, {sure} in each."
    )


def _why_not(boards: list[Leaderboard], units: SamplingUnits, significance: float) -> str:
    if all(board.table["set"].is_unique for board in boards):
        return "no two forecasts share a case"
    blocks = blocks_needed(significance / 2)
    needed = max(blocks, -(-2 * blocks * units.horizon // 3))
    if units.n < needed:
        overlap = f" at a horizon of {units.horizon}" if units.horizon > 1 else ""
        return f"the evidence is only {units}, and it takes {needed}{overlap}"
    return f"no two forecasts share enough of the {units}, which takes {blocks} separate stretches"
