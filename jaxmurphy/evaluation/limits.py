"""Too many forecasts or groups are refused before the work starts, with how many would fit."""

import math

from jaxmurphy._utils.formatting import counted, option
from jaxmurphy._utils.memory import BASE_BYTES, require_memory
from jaxmurphy.cases.data_model import Cases
from jaxmurphy.errors import InputError
from jaxmurphy.inference.method import Method

MOST_FORECASTS, MOST_GROUPS = 2000, 100_000


def require_within_limits(cases: Cases, method: Method) -> None:
    """Raise if there are more forecasts or groups than the limits or the memory allow."""
    forecasts, groups = len(cases.forecasts), cases.count_groups()
    if forecasts > MOST_FORECASTS:
        raise InputError(
            f"there are {forecasts:,} forecasts, and the limit is {MOST_FORECASTS:,}. If they are "
            "members of an ensemble, give --distribution; or else name some with --forecast."
        )
    if groups > MOST_GROUPS:
        raise InputError(
            f"there are {groups:,} groups, and the limit is {MOST_GROUPS:,}. To see many series "
            f"apart, name their column with {option('series')} and not as a group."
        )

    def advice(share: float) -> str:
        """Say how many forecasts or groups would fit in this share of the needed memory."""
        fewer = f", or {counted(int(share * groups), 'group')}" if share * groups >= 1 else ""
        return (
            f"{counted(int(math.sqrt(share) * forecasts), 'forecast').capitalize()} would fit"
            f"{fewer}. Fewer --resamples take less too."
        )

    tests = groups * forecasts * (forecasts - 1)
    work = f"{counted(tests, 'test')} of {counted(forecasts, 'forecast')}"
    if groups > 1:
        work += f" in {groups:,} groups"
    draws = min(method.n_resamples, 2 ** min(len(cases.outcome), 32))
    require_memory(BASE_BYTES + tests * (5000 + 16 * draws), work, advice=advice)
