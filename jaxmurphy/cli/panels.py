"""The plots that go with a comparison, and the curves that they need."""

import warnings
from functools import partial
from typing import Any

import pandas as pd

from jaxmurphy.display.figures import Panel
from jaxmurphy.display.plots import murphy_diagram
from jaxmurphy.errors import DataWarning
from jaxmurphy.inference.comparison import Comparison
from jaxmurphy.inference.difference import murphy_difference
from jaxmurphy.inference.dominance import dominance_test
from jaxmurphy.inference.groups import describe_group
from jaxmurphy.inference.murphy import murphy_curve
from jaxmurphy.tables.forecasts import Cases


def panels_of(
    cases: Cases, comparison: Comparison, test: dict[str, Any], differences: int
) -> list[Panel]:
    """The diagram, the differences with the strongest evidence, the verdicts and one bootstrap."""
    roles = cases.roles
    strongest: dict[frozenset[str], int] = {}
    for row in comparison._by_strength():
        pair = comparison.pairs.iloc[row]
        strongest.setdefault(frozenset([pair["benchmark"], pair["competitor"]]), row)
    first, *others = list(strongest.values())[:differences]

    def view(row: int) -> tuple[pd.DataFrame, str, tuple[Any, ...], dict[str, Any]]:
        """A test's rows and its group in words; then its arguments and its resampling options."""
        pair, frame = comparison.pairs.iloc[row], cases.frame
        labels = {name: pair[name] for name in comparison.groups}
        for name, label in labels.items():
            frame = frame[frame[name] == label]
        series = frame[pair["benchmark"]], frame[pair["competitor"]], frame[roles.outcome]
        periods = frame[roles.time].nunique() if roles.time else len(frame)
        options = {
            "n_resamples": max(test["n_resamples"], int(1 / comparison.significance)),
            "block_length": min(comparison.block_length or 1, periods),
            "key": test["key"],
            "time": frame[roles.time] if roles.time else None,
            "weights": frame[roles.weights] if roles.weights else None,
        }
        return frame, describe_group(labels), (*series, comparison._functional_of(row)), options

    def difference(row: int) -> Panel:
        _, group, arguments, options = view(row)
        gap = murphy_difference(*arguments, confidence=1 - comparison.significance, **options)
        caption = (
            f"{gap.benchmark} against {gap.competitor}. Where the band excludes zero, one "
            "forecast is better. The band is for this pair alone, unlike the verdict."
        )
        return Panel(gap.plot, caption, group)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the comparison has given them already
        frame, group, arguments, options = view(first)
        curves = [
            murphy_curve(frame[name], *arguments[2:], weights=options["weights"])
            for name in roles.forecasts
        ]
        result = dominance_test(
            *arguments, statistic=test["statistic"], contact_set=test["contact_set"], **options
        )
        diagram = "A forecast whose curve is nowhere higher is no worse under any consistent loss."
        return [
            Panel(partial(murphy_diagram, curves), diagram, group),
            *map(difference, [first, *others]),
            Panel(comparison.plot, "Every test, after allowing for their number."),
            Panel(
                result.plot,
                f"The strongest test: is {arguments[1].name} better than {arguments[0].name} "
                "somewhere? The further right the observed line, the less likely it is luck.",
                group,
            ),
        ]
