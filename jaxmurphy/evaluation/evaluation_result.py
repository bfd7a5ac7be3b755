"""The result of `evaluate`."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from jaxmurphy._utils.checks import require_type
from jaxmurphy._utils.formatting import label_text, option
from jaxmurphy._utils.type_aliases import Axes
from jaxmurphy.comparison.table_result import TableResult
from jaxmurphy.errors import InputError
from jaxmurphy.evaluation.group_result import GroupResult
from jaxmurphy.inference.scan_evidence import ScanEvidence
from jaxmurphy.io.table import find_matching_names, find_same_names, require_matching_names
from jaxmurphy.judging.decisions.decision import (
    Decision,
    check_terms,
    choose_worst,
    decide_in_all_groups,
)
from jaxmurphy.judging.decisions.gate import GateTerms
from jaxmurphy.judging.decisions.gate_text import word_empty_column
from jaxmurphy.judging.episodes import AdvantageByPeriod
from jaxmurphy.judging.leaderboard import Leaderboard
from jaxmurphy.judging.pairwise import PairWin
from jaxmurphy.summary.evaluation_plan import EvaluationPlan
from jaxmurphy.summary.evidence_units import SamplingUnits


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(TableResult):
    """The result of `evaluate`. Each table starts with the group columns, if there are any.

    Attributes:
        answer: which forecast to use, by how much, and where.
        ranking: a row per `forecast`, best first, with its `n_cases`, its `mean_loss` on those, its
            `relative_loss`, whether it is `in_best_set`, the rival that it is `ruled_out_by`,
            whether it could be `judged`, and the number of its `set` of forecasts that share cases.
            Its `miscalibration`, `discrimination` and `uncertainty` are those of `decompose`, and
            `miscalibration_by_chance` is a rough mean under calibration and independent rows.
            Where they apply, `coverage_90` and the like say how often outcomes fell in a central
            interval, and `exceedances` how often beyond a quantile or a value at risk.
            With `scale="naive"`, forecasts of a mean or a median have their `mase`.
            Last is `mcs_pvalue`, its p-value in the model confidence set, or NaN if not `judged`.
        best: the names in the best set, of any group: those not ruled out as the best under the
            standard loss. That does not make them equally good.
        gains: a row per `forecast`, against the `reference`: the benchmark, or else the leader. On
            the `n_cases` that the two share, it has the `ratio` of their losses and the
            `difference` of their means, each with the `_low` and `_high` ends of its interval.
            `win_rate` is the share of series with a ratio under 1. `everywhere` is "better" or
            "worse" if every range in which the two differ shows that, and else "". All of that
            is about these dates. `future_low` and `future_high` are the ratio's interval for new
            dates, which is printed, drawn and gated on. `future_difference_low` and
            `future_difference_high` are the difference's. A single holdout has neither.
        profile: those ten numbers for each forecast and each range of thresholds from `low` to
            `high`, with the reference's `share` of its loss there.
        by_lead: those ten for each `lead` and forecast, with `n_cases` and its `mean_loss` on them.
            It is empty if no lead is known.
        by_series: for each `series` and forecast, `n_cases`, its `mean_loss`, the `reference_loss`,
            and their `ratio` and `difference`. These describe, and have no intervals.
        over_time: with `monitor`, for each forecast and up to 200 looks: the last `period` and the
            `n_periods` so far, and the `ratio`, the `difference` and their future intervals then.
        pairs: a row per ordered pair, with `benchmark`, `competitor`, `n_cases`, `pvalue`,
            `adjusted_pvalue`, the `low` and `high` ends of the winning range, and `dm_pvalue`.
            If a forecast is several numbers, `part` says which of them the range is about.
        ranges: a row per ordered pair and range, with `low`, `high`, the competitor's `advantage`
            in mean loss, and `adjusted_pvalue`.
        verdicts: a row per unordered pair, with its `verdict` in words and whether either
            direction is `significant`, by the adjusted p-values.
        gaps: a row per `forecast` that is ruled out, with its `gap` to the `leader` on what they
            share, the parts of that which are miscalibration (`calibration`) and discrimination
            (`knowledge`), and the part that is `calibration_by_chance`.
        windows: the `leader` of each `window`, if they are so few that the series are the units.
        n, unit: how many independent units there are, and what they are called.
        horizon: how many periods in a row may overlap.
        scale, season, monitor: as they were given.
        forecasts, groups: the names of the forecasts, and of the group columns.
        significance: that of the best set, and of the pairs.
        n_omitted: the number of cases that were left out for a missing value.
        block_length: the one that was given or chosen; None if no pair could be tested.
        notes: what is assumed, what was read, and what was left out.
        warnings: those that were issued while reading and testing; and if one short episode holds
            most of the leader's advantage, that.
        diagnostics: the notes and the warnings as a table, as in `Cases`.
        schema: each column's role and the reason, as in `Cases`.
        cases, method: the data that were tested, and the options of the tests.

    >>> import jaxmurphy as jm, numpy as np
    >>> signal, noise = np.random.default_rng(0).normal(size=(2, 200))
    >>> table = pd.DataFrame({"y": signal + noise, "naive": 0.0, "model": signal})
    >>> print(jm.evaluate(table, "y", jm.Mean()).answer)
    Use "model": every other forecast is ruled out with 95% confidence. "naive" has ...
    """

    answer: str
    ranking: pd.DataFrame
    best: list[Hashable]
    gains: pd.DataFrame
    profile: pd.DataFrame
    by_lead: pd.DataFrame
    by_series: pd.DataFrame
    over_time: pd.DataFrame
    ranges: pd.DataFrame
    windows: pd.DataFrame
    gaps: pd.DataFrame
    unit: str
    horizon: int
    scale: str | None
    season: int
    monitor: bool

    # For views, and not part of the public interface.
    plan: EvaluationPlan
    group_gains: list[GroupResult]  # in the order in which a reader would sort the groups
    wins: list[PairWin]
    advantages: list[AdvantageByPeriod]
    evidence: ScanEvidence | None
    json_fields = (
        *("answer", "best", "n", "unit", "horizon", "scale", "season", "forecasts"),
        *("ranking", "gains", "profile", "by_lead", "by_series"),
        *("pairs", "ranges", "verdicts", "windows", "gaps", "monitor", "over_time"),
    )

    @property
    def boards(self) -> list[Leaderboard]:
        """Each group's leaderboard."""
        return [gains.board for gains in self.group_gains]

    @property
    def units(self) -> SamplingUnits:
        """What the tests count as one observation, such as a period or a series, and how many."""
        return self.plan.units

    def decide(
        self,
        name: Hashable,
        margin: float = 0.0,
        everywhere: bool = False,
        min_coverage: float = 0.0,
    ) -> Decision:
        """Decide whether a forecast may replace the benchmark: accept it, reject it, or wait.

        This challenger is accepted if the interval of its loss over the benchmark's, for new dates,
        lies under 1 + margin. It is rejected if the interval lies above.

        With groups, it must be accepted in each. An infinite forecast rejects it. It waits if it
        lacks some of the benchmark's quantile levels, or skipped cases that were clearly harder.

        Args:
            name: the challenger; or a pattern with `*`, of whose forecasts each must be accepted.
            margin: how much more loss to tolerate, as 0.05 for 5%. A negative one demands a gain.
            everywhere: whether that must hold in each range of the profile too.
            min_coverage: the share of the benchmark's cases that it must forecast, in each group.

        Returns:
            The status, the reason, and how many more periods would decide. Too little evidence
            gives "wait".

        Raises:
            InputError: if there is no benchmark or no such forecast, or the margin is −1 or less.
        """
        return choose_worst(self.decide_each([name], GateTerms(margin, everywhere, min_coverage)))

    def no_worse(self, name: Hashable, margin: float = 0.0, everywhere: bool = False) -> bool:
        """Whether `decide` accepts a forecast, as shown to be no worse than the benchmark.

        Args:
            name, margin, everywhere: as for `decide`.

        Returns:
            True for "accept" alone. Too little evidence gives False.

        Raises:
            InputError: as `decide` does.
        """
        return bool(self.decide(name, margin, everywhere))

    def decide_each(self, patterns: Sequence[Hashable], terms: GateTerms) -> list[Decision]:
        """Accept, reject or wait on each forecast that these names or `*` patterns match.

        Each is judged against the benchmark as in `decide`, whose options `terms` holds. An empty
        column that a pattern matches gets "wait".
        """
        plan, groups = self.plan, self.unedited().group_gains
        if plan.benchmark is None:
            raise InputError(f"say what it must be no worse than, with {option('benchmark')}.")
        check_terms(terms, plan.groups[0].functional)
        challengers, empty_columns = [], []
        for pattern in patterns:
            require_type("name", pattern, Hashable, "a forecast's name")
            matched = require_matching_names(plan.groups[0].forecasts, pattern, "forecast")
            if matched == [plan.benchmark]:
                raise InputError(f'"{matched[0]}" is the benchmark itself. Name its challenger.')
            challengers += [name for name in matched if name != plan.benchmark]
            if not find_same_names(matched, pattern):
                empty = [name for name, unusable in plan.unusable.items() if unusable.is_empty]
                empty_columns += find_matching_names(empty, pattern)
        decisions = [
            decide_in_all_groups([gains.of[name].matchup for gains in groups], plan, terms)
            for name in dict.fromkeys(challengers)
        ]
        return decisions + [
            Decision("wait", word_empty_column(name), None, name)
            for name in dict.fromkeys(empty_columns)
        ]

    def plot_over_time(self, ax: Axes | None = None, *, group: Any = None) -> Axes:
        """Draw the top forecasts' loss ratios to the reference, and intervals, as the data grew.

        A mark shows when the interval first excluded 1.

        Args:
            ax: the axes to draw on. By default, those of a new figure.
            group: as for `plot_profile`.

        Returns:
            The axes. Without `monitor=True` they only say that it is needed.
        """
        from jaxmurphy.display.plots.gain_plots import draw_gains_over_time

        return draw_gains_over_time(self._find_group(group), self.plan, ax)

    def plot_profile(self, ax: Axes | None = None, *, group: Any = None) -> Axes:
        """Draw a grid of each forecast's loss against the reference's, by range of thresholds.

        Args:
            ax: the axes to draw on. By default, those of a new figure.
            group: the label of the group to draw, or a tuple of labels. By default, the first.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.gain_plots import draw_profile_grid

        return draw_profile_grid(self._find_group(group), ax)

    def plot_by_lead(self, ax: Axes | None = None, *, group: Any = None) -> Axes:
        """Draw each forecast's loss ratio to the reference by lead time, with its interval.

        Args:
            ax: the axes to draw on. By default, those of a new figure.
            group: as for `plot_profile`.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.gain_plots import draw_gains_by_lead

        return draw_gains_by_lead(self._find_group(group), 1 - self.significance, ax)

    def plot_by_series(self, ax: Axes | None = None, *, group: Any = None) -> Axes:
        """Draw how each forecast's loss ratio to the reference varies between the series.

        Args:
            ax: the axes to draw on. By default, those of a new figure.
            group: as for `plot_profile`.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.gain_plots import draw_gains_by_series

        return draw_gains_by_series(self._find_group(group), ax)

    def _find_group(self, group: Any) -> GroupResult:
        """Return the results of the group with this label or tuple of labels, or of the first."""
        groups = self.unedited().group_gains
        if group is None:
            return groups[0]
        named = {", ".join(map(label_text, x.board.group.labels.values())): x for x in groups}
        wanted = ", ".join(map(label_text, group if isinstance(group, tuple) else [group]))
        return named[str(require_matching_names(named, wanted, "group")[0])]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each forecast's loss against the reference's, with its interval.

        The reference is the benchmark, or else the leader. With groups, it draws a grid of groups.

        Args:
            ax: the axes to draw on. By default, those of a new figure.

        Returns:
            The axes.
        """
        from jaxmurphy.display.plots.ranking import draw_leaderboard

        return draw_leaderboard(self.for_views(), ax)

    def lines(self) -> list[str]:
        """Return the lines of text that printing this evaluation shows."""
        from jaxmurphy.display.text.labelled_lines import lay_out_screen

        return [line.text for line in lay_out_screen(self.for_views())]
