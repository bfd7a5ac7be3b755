"""With `scale="level"` all forecasts set the scale, so a third one can move a pair's ratio."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.issue_warnings import held_warnings
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.comparison.groups import split_groups
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.advice import MOST_CASES, sample_series
from jaxmurphy.evaluation.many_series.prepare import prepare_cases
from jaxmurphy.judging.group_gains import GroupGains
from jaxmurphy.judging.headline import choose_quoted_forecast
from jaxmurphy.messages.decision_messages import third_forecast_moves_ratio
from jaxmurphy.summing.group_rows import GroupRows

# A shift matters if it is this share of the way from the ratio to an end of its interval, and also
# this share of the ratio. It always matters if it changes whether the interval excludes 1.
SHARE_OF_REACH, LEAST_SHIFT = 0.5, 0.01


def check_level_is_stable(
    cases: Cases, functional: Any, groups: Sequence[GroupGains], season: int, horizon: int | None
) -> list[Diagnostic]:
    """Warn if, with `scale="level"`, two forecasts' loss ratio depends much on the other forecasts.

    That scale divides each series by the typical size of all its forecasts. This rescales by one
    pair alone, and warns of the first pair whose ratio moves much.

    With a benchmark, every challenger is tried. Otherwise only the pair that the answer quotes is.
    """
    if cases.scale != "level" or len(cases.forecasts) < 3:
        return []
    reference = groups[0].reference
    names = [name for name in groups[0].of if name != reference]
    if cases.options.benchmark is None:
        names = [name for name in names if name == choose_quoted_forecast(groups[0])]
    sample, _ = sample_series(cases, MOST_CASES // max(len(names), 1))
    by_labels = {tuple(gains.board.group.labels.values()): gains for gains in groups}
    for name in names:
        pair = sample.only([reference, name], shared=False)
        try:
            with held_warnings():  # which the whole table has given already
                alone = _rescale_by_themselves(pair, functional, season, horizon)
        except InputError:  # these two alone give no case a scale
            continue
        before, after = (_ratio_by_group(x, functional, name, reference) for x in (pair, alone))
        for labels, ratio in before.items():
            gains, shift = by_labels[labels], after.get(labels, np.nan) / ratio
            if gains.reference == reference and _matters(shift, gains, name):
                ratio = float(gains.of[name].whole["ratio"])
                warning = third_forecast_moves_ratio(name, reference, ratio, float(ratio * shift))
                return [warning.about(str(gains.board.group))]
    return []


def _rescale_by_themselves(pair: Cases, functional: Any, season: int, horizon: int | None) -> Cases:
    """Scale two forecasts' cases anew, by the typical size of just those two in each series.

    The cases come divided by a size that all the table's forecasts set, which is undone first.
    """
    unit = pair.label_columns["unit"].values.to_numpy()
    forecasts = {name: (values.T * unit).T for name, values in pair.forecasts.items()}
    unscaled = replace(pair, forecasts=forecasts, outcome=pair.outcome * unit, scale=None)
    made = pair.made_benchmark
    if made is not None:  # it takes no part in the level, and so is made anew
        unscaled = unscaled.only([name for name in forecasts if name != made], shared=False)
    return prepare_cases(unscaled, functional, made, "level", season, horizon)


def _ratio_by_group(
    pair: Cases, functional: Any, name: Hashable, reference: Hashable
) -> dict[tuple[Any, ...], float]:
    """Return a forecast's loss over the reference's, for each group in which both have some."""
    first, second = map(list(pair.forecasts).index, (name, reference))
    ratios = {}
    for group in split_groups(pair, functional, reserved=[]):
        loss = GroupRows(group.cases, group.functional).losses.sum_pairs().loss
        if loss[first, second] > 0 and loss[second, first] > 0:
            ratios[tuple(group.labels.values())] = loss[first, second] / loss[second, first]
    return ratios


def _matters(shift: float, gains: GroupGains, name: Hashable) -> bool:
    """Whether multiplying a forecast's loss ratio by `shift` could change what is concluded.

    It could if an end of the ratio's interval would cross 1, or if the shift is large beside the
    interval's width.
    """
    ratio, low, high = gains.of[name].whole[["ratio", "ratio_low", "ratio_high"]]
    if not np.isfinite([shift, low, high]).all():
        return False
    changes_side = (high < 1) != (high * shift < 1) or (low > 1) != (low * shift > 1)
    least = max(SHARE_OF_REACH * np.log(high / ratio), LEAST_SHIFT)
    return bool(changes_side or abs(np.log(shift)) > least)
