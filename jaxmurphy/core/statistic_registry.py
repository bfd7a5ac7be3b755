"""The statistics that `statistic=` can name, and all that differs between them.

No other module compares a statistic's name: it looks the statistic up here, and asks the object.
A statistic belongs to a family, whose class says how to run it in `jm.core` and in a study.
`inference.yen_yen.HOST_TESTS` says how each family runs on the host, as `core` cannot import that.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.checks import is_traced, require_choice
from jaxmurphy.core.array_checks import as_grid, or_nan, refuse_negative_loss, sound_inputs
from jaxmurphy.core.difference_curve import difference_curve
from jaxmurphy.core.events import Rows
from jaxmurphy.core.resampling import StationaryBootstrap
from jaxmurphy.core.scan import Scan, scan_test
from jaxmurphy.core.schemes import CHUNK_BYTES, Scheme
from jaxmurphy.core.signs import BlockSigns, block_of, count_blocks
from jaxmurphy.core.statistics import (
    Integral,
    Reduction,
    Scores,
    ScoringOptions,
    Supremum,
    compute_pvalue,
    maximise_over_hypotheses,
    positive_area,
    score_curve,
    strongest_hypothesis,
)
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional

# From one simulated data set to a p-value for each of some statistics.
StudyTest = Callable[[Rows, Functional], list[Array]]


class Dominance(NamedTuple):
    """The result of `jm.core.dominance_test`, as JAX arrays.

    Attributes:
        statistic, pvalue: of the test.
        threshold: where the competitor's advantage is largest.
        null_distribution: the statistic of each resample, under H0.

    >>> Dominance._fields
    ('statistic', 'pvalue', 'threshold', 'null_distribution')
    """

    statistic: Array
    pvalue: Array
    threshold: Array
    null_distribution: Array


class ResamplingOptions(NamedTuple):
    """The options of a test in `jm.core` or in a study, as in `jm.core.dominance_test`."""

    n_resamples: int
    block_length: Any  # a number, which may be traced in `jm.core`
    contact_set: bool = False
    thresholds: ArrayLike | None = None


@dataclass(frozen=True)
class NamedStatistic(ABC):
    """A statistic that can be asked for by its name. Each subclass is a family of them.

    A family must give `prepare_study`. That is enough for a test that only studies run.
    """

    name: str

    # Whether a result names the range of forecast values on which the competitor does best, and
    # has a t statistic for it. Otherwise it names the threshold at which the gap is widest.
    gives_ranges: ClassVar[bool] = False

    # Whether it is Yen and Yen's test or a variant, and not another test of their hypothesis.
    follows_the_paper: ClassVar[bool] = False

    # The options that it does not take, each with the reason that an error gives.
    refused_options: ClassVar[Mapping[str, str]] = {}

    @property
    def title(self) -> str:
        """The words that name the test at the start of a sentence."""
        return f"The {self.name} statistic"

    @property
    def study_label(self) -> str:
        """The statistic's label in the `test` column of a simulation study's tables."""
        return self.name

    @property
    def is_rank(self) -> bool:
        """Whether the statistic's value is a rank among the resamples, between 0 and 1."""
        return False

    @property
    def needs_two_thresholds(self) -> bool:
        """Whether the statistic would always be zero on a grid of a single threshold."""
        return False

    def check_options(
        self, *, thresholds: object = None, indices: object = None, contact_set: bool = False
    ) -> None:
        """Raise if the caller gave an option of `dominance_test` that this statistic does not take.

        `refused_options` names those, each with the reason that the error gives.
        """
        is_given = {
            "thresholds": thresholds is not None,
            "indices": indices is not None,
            "contact_set": contact_set,
        }
        for option, reason in self.refused_options.items():
            if is_given[option]:
                raise InputError(f"the {self.name} takes no {option}: {reason}.")

    def check_functional(self, functional: Functional) -> None:
        """Raise if the statistic cannot test forecasts of this functional. By default it can."""
        return None

    def test_arrays(
        self,
        key: Array,
        benchmark: Array,
        competitor: Array,
        outcome: Array,
        functional: Functional,
        options: ResamplingOptions,
    ) -> Dominance | Scan:
        """Test whether the competitor beats the benchmark, on JAX arrays of checked shapes.

        `jm.core.dominance_test` calls this. It raises unless a subclass overrides it, since by
        default a statistic runs only in simulation studies.
        """
        raise self.only_for_studies()

    def only_for_studies(self) -> InputError:
        """Return the error which says that this statistic can run only in a simulation study."""
        return InputError(f'the statistic "{self.name}" can be used only in a study.')

    @classmethod
    @abstractmethod
    def prepare_study(
        cls, statistics: Sequence[Self], key: Array, n: int, options: ResamplingOptions
    ) -> StudyTest:
        """Return a pure function that gives each statistic's p-value on a data set of `n` rows.

        A simulation study passes all of its `statistics` of this class at once, so that they can
        share work. It prepares one function for each repeat of its experiment, and calls it on all
        the data sets simulated in that repeat, which so share their resamples.
        """

    def count_draws(self, n: int, options: ResamplingOptions) -> int | None:
        """Return how many random draws lie behind a p-value for `n` rows, or None if none do.

        A simulation study rounds a p-value from d draws to the nearest multiple of 1 / (d + 1).
        """
        return None


@dataclass(frozen=True)
class CurveStatistic(NamedStatistic):
    """A reduction of the Murphy difference to one number, calibrated by the stationary bootstrap.

    If there are several `reductions`, the statistic is one minus the smallest of their p-values.
    """

    reductions: tuple[Reduction, ...]
    is_original: bool = False  # whether it is the paper's own statistic, and not a variant

    follows_the_paper = True

    @property
    def title(self) -> str:
        """The words that name the test at the start of a sentence."""
        return "Yen and Yen's own test" if self.is_original else super().title

    @property
    def study_label(self) -> str:
        """Its label in a simulation's tables: "dominance" for Yen and Yen's, else its name."""
        return "dominance" if self.is_original else self.name

    @property
    def is_rank(self) -> bool:
        """Whether the statistic's value is a rank among the resamples, between 0 and 1.

        It is if it combines several summaries of the curve, such as its peak and its area.
        """
        return len(self.reductions) > 1

    @property
    def needs_two_thresholds(self) -> bool:
        """Whether it uses an integral, which is zero over a single threshold."""
        return any(reduction.is_integral for reduction in self.reductions)

    def check_functional(self, functional: Functional) -> None:
        """Raise for an expected shortfall, which only the scan can test."""
        refuse_negative_loss(functional, f'the statistic "{self.name}"')

    def test_arrays(
        self,
        key: Array,
        benchmark: Array,
        competitor: Array,
        outcome: Array,
        functional: Functional,
        options: ResamplingOptions,
    ) -> Dominance:
        """Test whether the competitor beats the benchmark at some threshold, by the bootstrap.

        The losses are compared at every threshold, or only at `options.thresholds` if it is given.
        """
        n = len(outcome)
        grid = None if options.thresholds is None else as_grid(options.thresholds, outcome)
        scheme = StationaryBootstrap(n, options.n_resamples, n, key, options.block_length)
        scoring = ScoringOptions(self.reductions, options.contact_set)
        return _test_curves(scheme, benchmark, competitor, outcome, functional, grid, scoring)

    @classmethod
    def prepare_study(
        cls, statistics: Sequence[Self], key: Array, n: int, options: ResamplingOptions
    ) -> StudyTest:
        """Return a function that gives each statistic's p-value on `n` rows of simulated data.

        All the statistics share one pass over the curve of loss differences, and every call uses
        the same bootstrap resamples, which are drawn from `key`.
        """
        reductions: list[Reduction] = []
        for statistic in statistics:
            reductions += [x for x in statistic.reductions if x not in reductions]
        scoring = ScoringOptions(tuple(reductions), options.contact_set)
        scheme: Scheme = StationaryBootstrap(n, options.n_resamples, n, key, options.block_length)
        if n * options.n_resamples <= CHUNK_BYTES:
            scheme = scheme.store()

        def compute_pvalues(rows: Rows, functional: Functional) -> list[Array]:
            """Score the data set's curve once, and read each statistic's p-value from that."""
            (scores,) = score_curve(difference_curve(rows, functional), scheme, n, scoring)
            pvalues = []
            for statistic in statistics:
                used = np.array([reductions.index(x) for x in statistic.reductions])
                _, pvalue, _ = compute_pvalue(scores.values[used], scores.tolerance[used])
                pvalues.append(pvalue)
            return pvalues

        return compute_pvalues

    def count_draws(self, n: int, options: ResamplingOptions) -> int:
        """Return the number of bootstrap resamples."""
        return options.n_resamples


@dataclass(frozen=True)
class ScanStatistic(NamedStatistic):
    """The largest t statistic over a few ranges of forecast values, calibrated by block signs."""

    gives_ranges = True
    refused_options: ClassVar[Mapping[str, str]] = {
        "thresholds": "it looks at whole ranges, which it cuts from the forecasts",
        "indices": "it gives signs to blocks of periods, and resamples none",
        "contact_set": "it re-centres nothing",
    }

    def test_arrays(
        self,
        key: Array,
        benchmark: Array,
        competitor: Array,
        outcome: Array,
        functional: Functional,
        options: ResamplingOptions,
    ) -> Scan:
        """Test whether a competitor beats the benchmark on some range of forecast values.

        The p-value comes from giving random signs to blocks of consecutive rows. Raise if JAX is
        tracing the block length, since it sets the number of blocks.
        """
        if is_traced(options.block_length):
            raise InputError("for the scan, block_length must be static: it sets a shape.")
        n = len(outcome)
        signs = _make_block_signs(key, n, options)
        block_of_row = block_of(np.arange(n), n, signs.capacity)
        return _scan_ranges(signs, benchmark, competitor, outcome, functional, block_of_row)

    @classmethod
    def prepare_study(
        cls, statistics: Sequence[Self], key: Array, n: int, options: ResamplingOptions
    ) -> StudyTest:
        """Return a function that runs the scan test on a simulated data set of `n` rows.

        The scan asks whether the competitor is better on some range of forecast values. The
        function returns its p-value once for each of `statistics`. Every call gives the same random
        signs, drawn from `key`, to blocks of consecutive rows.
        """
        signs = _make_block_signs(key, n, options)
        block_of_row = block_of(np.arange(n), n, signs.capacity)

        def compute_pvalues(rows: Rows, functional: Functional) -> list[Array]:
            """Scan one data set, and repeat the p-value for each of the statistics."""
            blocked_rows = rows._replace(competitor=rows.competitor[None], period=block_of_row)
            return [scan_test(blocked_rows, functional, signs).pvalue] * len(statistics)

        return compute_pvalues

    def count_draws(self, n: int, options: ResamplingOptions) -> int:
        """Return the number of draws of signs. With few blocks, each pattern is drawn once."""
        return _make_block_signs(None, n, options).size


_REGISTRY: dict[str, NamedStatistic] = {}

Registered = TypeVar("Registered", bound=NamedStatistic)


def register_statistic(statistic: Registered) -> Registered:
    """Let `statistic=` and a study's config name this statistic, and return it.

    Raise if another statistic has its name, as stored results would then change their meaning.
    """
    if _REGISTRY.setdefault(statistic.name, statistic) != statistic:
        raise InputError(f'there is already a statistic named "{statistic.name}".')
    return statistic


def statistic_names() -> list[str]:
    """Return the names of all statistics, in the order in which they were registered."""
    return list(_REGISTRY)


def statistic_named(name: str) -> NamedStatistic:
    """Return the statistic of this name. Raise if there is none.

    >>> statistic_named("scan").gives_ranges, statistic_named("sup").gives_ranges
    (True, False)
    """
    require_choice("statistic", name, statistic_names())
    return _REGISTRY[name]


SUP = register_statistic(CurveStatistic("sup", (Supremum(),), is_original=True))
AREA = register_statistic(CurveStatistic("area", (Integral(positive_area),)))
COMBINED = register_statistic(CurveStatistic("combined", SUP.reductions + AREA.reductions))
SCAN = register_statistic(ScanStatistic("scan"))


def _make_block_signs(key: Array | None, n: int, options: ResamplingOptions) -> BlockSigns:
    """Cut `n` rows into consecutive blocks, and set up draws of a random sign for each block."""
    block_length = float(np.asarray(options.block_length))
    blocks = count_blocks(n, block_length)
    return BlockSigns.of(blocks, options.n_resamples, blocks, key, block_length)


def _stack_competitors(competitor: Array, functional: Functional) -> Array:
    """Return the competitors on a first axis, which has length 1 if there is only one."""
    forecast_axes = 2 if functional.is_vector else 1
    return competitor.swapaxes(0, 1) if competitor.ndim > forecast_axes else competitor[None]


@jax.jit(static_argnames="scoring")
def _test_curves(
    scheme: StationaryBootstrap,
    benchmark: Array,
    competitor: Array,
    outcome: Array,
    functional: Functional,
    grid: Array | None,
    scoring: ScoringOptions,
) -> Dominance:
    """Test whether any competitor beats the benchmark, by bootstrapping their loss differences.

    The differences form a curve over all thresholds, or over those of any `grid`. `scoring` says
    how a curve becomes one number, such as by its peak, and the largest over the competitors is the
    statistic. `scheme` gives the resamples. Bad input makes every output NaN.
    """

    def score_competitor(forecast: Array) -> Scores:
        """Score one competitor's Murphy difference from the benchmark, and its resamples."""
        curve = difference_curve(Rows.from_series(benchmark, forecast, outcome), functional, grid)
        return score_curve(curve, scheme, len(outcome), scoring)[0]

    scores = lax.map(score_competitor, _stack_competitors(competitor, functional))
    value, pvalue, null_distribution = compute_pvalue(*maximise_over_hypotheses(scores))
    threshold = scores.threshold[strongest_hypothesis(scores)]
    result = Dominance(value, pvalue, threshold, null_distribution)
    is_sound = sound_inputs(benchmark, competitor, outcome, functional, grid)
    return or_nan(result, is_sound & (scheme.block_length >= 1))


@jax.jit
def _scan_ranges(
    signs: BlockSigns,
    benchmark: Array,
    competitor: Array,
    outcome: Array,
    functional: Functional,
    block_of_row: Array,
) -> Scan:
    """Test whether any competitor beats the benchmark on some range of forecast values.

    The rows have equal weight. They are grouped into blocks by `block_of_row`, and the p-value
    comes from the random `signs` of those blocks. Bad input makes every output NaN.
    """
    weight = jnp.isfinite(outcome).astype(outcome.dtype)  # XLA would sum plain ones as it compiles
    competitors = _stack_competitors(competitor, functional)
    rows = Rows(benchmark, competitors, outcome, weight, block_of_row)
    is_sound = sound_inputs(benchmark, competitor, outcome, functional)
    return or_nan(scan_test(rows, functional, signs), is_sound)
