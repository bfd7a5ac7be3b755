"""What `monitor=True` asks of a table, and the stricter method that it runs."""

import math
from dataclasses import replace

from jaxmurphy._utils.formatting import option
from jaxmurphy.errors import InputError
from jaxmurphy.inference.method import Method
from jaxmurphy.judging.decisions.monitoring import significance_of_a_look
from jaxmurphy.summary.evidence_units import SamplingUnits

# At least so many draws are expected beyond the critical value of a monitored test.
DRAWS_IN_THE_TAIL = 10


def require_monitorable(units: SamplingUnits) -> None:
    """Raise unless the data are several periods in time order, as `monitor=True` needs."""
    if not units.ordered:
        raise InputError(
            f"{option('monitor')} follows a table as it grows in time, but the evidence here is "
            f"{units}, with no order in time."
        )
    if units.n == 1:
        raise InputError(
            f"{option('monitor')} follows a table as it grows in time, but these forecasts are a "
            f"single window, made at one time. If they are not, give {option('origin')} or "
            f"{option('horizon')}."
        )


def tighten_for_a_look(method: Method, units: SamplingUnits, n_forecasts: int) -> Method:
    """Return the test's options for one "look": one of many runs on a growing table.

    The significance is lowered so that the requested one holds over all runs together. The number
    of resamples is raised so that a p-value can get that low.
    """
    level = float(significance_of_a_look(units.independent_periods, method.significance))
    enough = math.ceil(max(DRAWS_IN_THE_TAIL, n_forecasts - 1) / (level / 2))
    every_pattern = 2 ** min(units.n, 31)
    n_resamples = max(method.n_resamples, min(enough, every_pattern))
    return replace(method, significance=level, n_resamples=n_resamples)
