"""What two one-sided tests allow us to say, in words."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pandas as pd


class Claim(NamedTuple):
    """Whether one forecast was shown to beat another, and where if that is known."""

    holds: bool
    where: object = None


def word_verdict(
    first: Hashable, second: Hashable, for_second: Claim, for_first: Claim | None
) -> str:
    """Say which of two forecasts is shown to be better under some losses, if either is.

    `for_second` says whether the second was shown to beat the first. `for_first` says the reverse,
    and is None if that was not tested. Failing to reject is never worded as proof.
    """
    if for_first is None:
        if for_second.holds:
            return f"{second} is better than {first} under {_some_losses(for_second)}"
        return f"no evidence that {second} is better than {first} under any consistent loss"
    if for_first.holds and for_second.holds:
        text = f"{first} and {second}: each is better under some losses"
        places = f" ({first} {for_first.where}, and {second} {for_second.where})"
        return text + places if for_first.where else text
    if not for_first.holds and not for_second.holds:
        return f"{first} and {second}: no evidence either way"
    winner, loser = (second, first) if for_second.holds else (first, second)
    return (
        f"{winner} is better under {_some_losses(for_second if for_second.holds else for_first)}, "
        f"with no evidence that {loser} is better under any"
    )


def _some_losses(claim: Claim) -> str:
    """Return the words for the losses under which a claim holds."""
    return "some consistent losses" + (f" (most clearly {claim.where})" if claim.where else "")


def tabulate_verdicts(
    pairs: pd.DataFrame, groups: list[Hashable], significance: float, ranges: Mapping[int, object]
) -> pd.DataFrame:
    """Return a table that says in words which of each two forecasts is better, in each group.

    `pairs` has an adjusted p-value for each direction that was tested, and `groups` names its group
    columns. `ranges` may say, by row of `pairs`, on which values the competitor wins.
    """
    columns = [*groups, "benchmark", "competitor"]
    keys = pairs[columns].itertuples(index=False, name=None)
    claims = {
        key: Claim(bool(pvalue <= significance), ranges.get(row))
        for row, (key, pvalue) in enumerate(zip(keys, pairs["adjusted_pvalue"], strict=True))
    }
    by_pair: dict[tuple[Hashable, ...], tuple[str, bool]] = {}
    for (*group, first, second), claim in claims.items():
        if (*group, second, first) not in by_pair:
            reverse = claims.get((*group, second, first))
            either = claim.holds or (reverse is not None and reverse.holds)
            by_pair[*group, first, second] = word_verdict(first, second, claim, reverse), either
    rows = [(*key, *value) for key, value in by_pair.items()]
    return pd.DataFrame(rows, columns=[*columns, "verdict", "significant"])
