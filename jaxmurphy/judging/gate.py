"""A gate for pipelines: is a challenger shown to be no worse than the benchmark?"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from jaxmurphy._utils.checks import require, require_flag, require_single
from jaxmurphy._utils.formatting import counted, percent
from jaxmurphy.errors import InputError
from jaxmurphy.judging.gain_intervals import read_sides
from jaxmurphy.judging.gain_text import caution_on_few_blocks, describe_gain, describe_range
from jaxmurphy.judging.group_gains import GroupGains


class Gate(NamedTuple):
    passed: bool
    reason: str


def gate(
    groups: Sequence[GroupGains], name: Hashable, margin: float, everywhere: bool, confidence: float
) -> Gate:
    """Judge whether a forecast is shown to be no worse than the benchmark, in every group."""
    functional, benchmark = groups[0].board.group.functional, groups[0].reference
    require_single("margin", margin)
    require("margin", margin, lambda x: (x >= 0) & np.isfinite(x), "be 0 or more, as 0.05 for 5%")
    require_flag("everywhere", everywhere)
    if name == benchmark:
        raise InputError(f'"{name}" is the benchmark itself. Name its challenger.')
    if margin and functional.loss_can_be_negative:
        raise InputError(
            f"a margin is a share of the loss, and the {functional.loss_name} can be negative."
        )

    claim = f"under {percent(margin)} worse than" if margin else "no worse than"
    claim += f' "{benchmark}"' + " in every range" * bool(everywhere)
    doubts = [(group, _doubt(group, name, margin, everywhere, confidence)) for group in groups]
    if failed := [group.board.group.about(text) for group, text in doubts if text]:
        where = f" in {len(failed)} of {counted(len(groups), 'group')}" if groups[1:] else ""
        return Gate(False, f'"{name}" is not shown to be {claim}{where}. {failed[0]}')
    gain = groups[0].of[name]
    size = describe_gain(gain.whole, name, benchmark, groups[0].board.group.loss_name, confidence)
    rest = [f"That holds in each of {len(groups):,} groups."] if groups[1:] else [size]
    caution = caution_on_few_blocks(min(group.of[name].n_blocks for group in groups))
    return Gate(True, " ".join([f'"{name}" is shown to be {claim}.', *rest, *caution]))


def _doubt(
    group: GroupGains, name: Hashable, margin: float, everywhere: bool, confidence: float
) -> str:
    """Why the challenger is not shown to be no worse in this group; empty if it is."""
    gain, loss = group.of[name], group.board.group.loss_name
    if not gain.n_cases:
        return "The two share no case."
    if np.isnan(gain.whole["difference_high"]):
        return "There is too little evidence for an interval."
    if read_sides(gain.whole.to_frame().T, margin)[0] not in ("better", "same"):
        return describe_gain(gain.whole, name, group.reference, loss, confidence)
    open_ = gain.profile[~np.isin(read_sides(gain.profile, margin), ["better", "same"])]
    if not everywhere or open_.empty:
        return ""
    worst = open_.loc[open_["ratio_high"].fillna(np.inf).idxmax()]
    size = describe_gain(worst, name, group.reference, loss, confidence)
    return f"At thresholds {describe_range(worst['low'], worst['high'])}: {size}"
