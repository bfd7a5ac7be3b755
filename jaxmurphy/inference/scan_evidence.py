"""The scan of `dominance_test` and `compare`: the same plan, summary and tests as in `evaluate`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.formatting import counted
from jaxmurphy._utils.memory import require_memory
from jaxmurphy._utils.type_aliases import Progress
from jaxmurphy.core.ranges import SCALE_PENALTY
from jaxmurphy.core.signs import USUAL_BLOCKS, BlockSigns, block_of, fewest_periods_for
from jaxmurphy.inference.choose_scheme import choose_signs
from jaxmurphy.inference.diebold_mariano import require_lags
from jaxmurphy.inference.evidence import Evidence
from jaxmurphy.inference.hypotheses import Hypothesis, differentials
from jaxmurphy.inference.method import Method
from jaxmurphy.judging.findings import Finding, Range
from jaxmurphy.judging.scan_tests import (
    Challenge,
    ScanTests,
    is_sparse,
    judge_challenges,
    pairs_to_scan,
)
from jaxmurphy.judging.sign_draws import blocks_needed
from jaxmurphy.messages.evidence_messages import too_few_blocks
from jaxmurphy.summary.evaluation_plan import EvaluationPlan, GroupPlan
from jaxmurphy.summary.evidence_units import SamplingUnits
from jaxmurphy.summary.requests import Request, ScannedRanges
from jaxmurphy.summing.choose_cuts import block_axis, choose_scan_ranges
from jaxmurphy.summing.group_rows import GroupRows
from jaxmurphy.summing.pooled_values import PooledValues
from jaxmurphy.summing.summarise import ROW_BYTES, largest_forecast, summarise

# The most memory that a chunk of rows takes on the device.
DEVICE_BYTES = 2**28


@dataclass(frozen=True, eq=False)
class ScanEvidence(Evidence):
    """The scan's tests beside their hypotheses, whose rows the views draw."""

    scheme: BlockSigns
    tests: ScanTests

    @property
    def adjusted_pvalues(self) -> np.ndarray:
        """Each hypothesis's p-value, adjusted for all the others by Romano and Wolf's step-down."""
        return self.tests.adjusted_pvalues

    def rejected(self) -> list[int]:
        """Return the indices of the hypotheses whose adjusted p-value is significant."""
        return self.tests.rejected()

    def test_one(self, number: int) -> Finding:
        """Return the statistic and p-value of the hypothesis at index `number`, tested alone."""
        return self.tests.finding_of(number)

    def of_maximum(self) -> Finding:
        """Test whether any competitor beats its benchmark, by the largest statistic of all pairs.

        The result holds that statistic, its p-value and the number of the strongest hypothesis.
        """
        return self.tests.strongest_finding()

    def ranges(self, numbers: Sequence[int]) -> dict[int, Range]:
        """Map each numbered hypothesis to the range of values on which its competitor does best."""
        return {number: self.tests.range_of(number) for number in numbers}

    def columns(self) -> dict[str, np.ndarray]:
        """Return a table's columns: each hypothesis's test, and its best range of values."""
        return super().columns() | self.tests.range_columns()

    def warnings(self, rejected: Sequence[int]) -> list[Diagnostic]:
        """Return a warning if some test has too little data for any p-value to be significant.

        A p-value comes from random signs for blocks of consecutive periods, so few blocks cannot
        give a small one. `rejected` is not used.
        """
        significance, used = self.method.significance, self.tests.blocks_used
        needed = blocks_needed(significance, self.tests.directions)
        if used.min() >= needed:
            return []
        periods, in_some_tests = self._periods_for(needed), bool(used.max() >= needed)
        return [too_few_blocks(int(used.min()), significance, needed, periods, in_some_tests)]

    def _periods_for(self, blocks: int) -> int:
        """Return how many periods of data would give every test this many `blocks` of periods.

        The warning about too few blocks quotes this number.
        """
        if self.tests.blocks_used.min() < blocks <= self.scheme.n:
            # The sample has enough blocks, but some group lies in too few of them.
            return math.ceil(blocks * self.hypotheses[0].cases.n / self.scheme.n - 1e-9)
        fewest = fewest_periods_for(blocks, self.method.horizon)
        if blocks <= USUAL_BLOCKS:  # up to which blocks are shortened as need be
            return fewest
        full_length = 2 * (self.scheme.block_length or 0)
        return max(fewest, math.ceil(blocks * full_length - 1e-9))


def scan(
    hypotheses: Sequence[Hypothesis], method: Method, progress: Progress | None = None
) -> ScanEvidence:
    """Test whether each hypothesis's competitor beats its benchmark on some range of values.

    This is the *scan*. It takes a t statistic of the loss differences on each of a few ranges of
    forecast values, and finds p-values by giving random signs to blocks of consecutive periods. The
    data of all the hypotheses must lie on the same periods. Any `progress` is called with the
    number of tests done and their total.
    """
    n = hypotheses[0].cases.n
    require_lags("horizon", method.horizon, n, least=1)
    signs = choose_signs(method, n, differentials(hypotheses))
    functionals = {hypothesis.cases: hypothesis.functional for hypothesis in hypotheses}
    numbers = {cases: number for number, cases in enumerate(functionals)}
    rows_by_group = [GroupRows(*group) for group in functionals.items()]
    challenges = [Challenge(numbers[x.cases], x.benchmark, x.competitor) for x in hypotheses]
    require_room_to_scan(rows_by_group, len(challenges), signs)
    pairs = pairs_to_scan(challenges)
    pooled = PooledValues(x for cases in functionals for x in cases.forecasts.values())
    scan_ranges = choose_scan_ranges(rows_by_group, pairs, pooled)
    for hypothesis, (group, *pair) in zip(hypotheses, challenges, strict=True):
        if not scan_ranges[group].keys() & {tuple(pair), tuple(pair[::-1])}:
            raise hypothesis.no_common_level()
    block_of_period = block_of(np.arange(n), n, signs.n)
    groups = [
        GroupPlan(
            number,
            rows.functional,
            list(rows.cases.forecasts),
            axes={"block": block_axis(rows, block_of_period, ordered=True)},
            scan_ranges=scan_ranges[number],
        )
        for number, rows in enumerate(rows_by_group)
    ]
    units = SamplingUnits("period", None, n, ordered=True, horizon=method.horizon)
    plan = EvaluationPlan(groups, units, signs, method.significance)
    on_each = count_tests(progress, challenges)
    summary = summarise(rows_by_group, groups, pairs, stage="Testing pairs", on_each=on_each)
    return ScanEvidence(hypotheses, method, signs, judge_challenges(plan, summary, challenges))


def count_tests(
    progress: Progress | None, challenges: Sequence[Challenge]
) -> Callable[[Request], None]:
    """Return a callback that reports finished tests, by calling `progress(done, total)`.

    `challenges` lists the tests, each of one competitor against one benchmark. `summarise` calls
    the callback with each request for sums that it completes. One pair's sums can finish two tests,
    one in each direction.
    """
    done, tested = count(1), set(challenges)

    def report(request: Request) -> None:
        if progress and isinstance(request, ScannedRanges):
            pair = request.benchmark, request.competitor
            for _ in tested & {Challenge(request.group, *x) for x in (pair, pair[::-1])}:
                progress(next(done), len(challenges))

    return report


def require_room_to_scan(
    rows_by_group: Sequence[GroupRows], n_tests: int, signs: BlockSigns
) -> None:
    """Raise if there is too little memory to run `n_tests` scan tests on these groups of rows.

    Each test keeps a sum for every range of values and block of periods, and a statistic for every
    draw of the random `signs`.
    """
    size = largest_forecast(rows_by_group)
    periods = max(rows.cases.count_periods() for rows in rows_by_group)
    blocks = periods if is_sparse(periods, signs) else signs.n
    per_test = 16 * signs.size + 16 * len(SCALE_PENALTY) * blocks
    work = f"{counted(n_tests, 'test')} and {counted(signs.size, 'resample')}"
    needed, on_device = ROW_BYTES * size + n_tests * per_test, min(1000 * size, DEVICE_BYTES)
    require_memory(needed, f"{counted(size, 'row')}, {work}", on_device)
