"""The loss profile: two forecasts' parts of their loss in each range of thresholds, as ratios.

The formulas serve NumPy and JAX arrays alike, and their sums add up across chunks of rows.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.arrays import Values, as_jax_floats, namespace
from jaxmurphy._utils.checks import is_traced, require_finite
from jaxmurphy._utils.jit import with_standard_promotion
from jaxmurphy.core.array_checks import or_nan, require_series, sound_inputs
from jaxmurphy.core.events import Rows, in_precision
from jaxmurphy.core.ranges import divide_or_zero, eighths
from jaxmurphy.core.resampling import require_block_length
from jaxmurphy.core.signs import block_of, block_sums, count_blocks, neighbour_covariance
from jaxmurphy.core.sums import Terms, compute_once, sum_terms
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Functional, require_functional

# Fewer blocks than this give no interval.
FEWEST_BLOCKS = 3


class Profile(NamedTuple):
    """The result of `jm.core.loss_profile`, as JAX arrays with a value for each range.

    Attributes:
        ratio: the competitor's part of its loss over the benchmark's. It is 1 where neither has
            any, and NaN where the benchmark alone has none, or the loss can be negative.
        standard_error: that of the ratio's logarithm, by a jackknife over blocks. It is NaN with
            under three blocks, or if one holds all of either part.
        difference, difference_error: the competitor's mean part less the benchmark's, and its
            standard error.
        share: the benchmark's part of its whole loss.
        cuts: the thresholds between the ranges, and so one fewer.

    >>> Profile._fields
    ('ratio', 'standard_error', 'difference', 'difference_error', 'share', 'cuts')
    """

    ratio: Array
    standard_error: Array
    difference: Array
    difference_error: Array
    share: Array
    cuts: Array


class PartSums(NamedTuple):
    """Both forecasts' summed losses, with ranges on the first axis and blocks on the last."""

    largest: Values  # the largest loss, which is the unit of the other fields
    benchmark: Values
    competitor: Values
    # These two may have all blocks in one.
    unseen: Values  # the variance that calibrated forecasts imply, less the sample's
    differing: Values  # the weight of the rows in which the two parts differ
    weight: Values = None  # of the cases, which is for the caller to sum

    POWERS = (  # type: ignore[misc]
        ("benchmark", 1),
        ("competitor", 1),
        ("unseen", 2),
        ("differing", 0),
        ("weight", 0),
    )


@with_standard_promotion
def loss_profile(
    benchmark: ArrayLike,
    competitor: ArrayLike,
    outcome: ArrayLike,
    functional: Functional,
    *,
    block_length: float,
    cuts: ArrayLike | None = None,
) -> Profile:
    """Show where one forecast beats another: the ratio of their losses in each range of values.

    A loss is a sum of costs over decision thresholds, so it can be split into a *part* for each
    range of thresholds. The ratio is the competitor's part over the benchmark's.

    A forecast's parts add up to its standard loss. This works under `jit`, `vmap` and `grad`, in
    the inputs' precision.

    Args:
        benchmark, competitor: the two forecasts, each of shape (n,) or (n, numbers).
        outcome: what happened, of shape (n,).
        functional: what the forecasts aim at.
        block_length: half the length of a block of periods, as for the scan. Static.
        cuts: increasing thresholds between the ranges, of which the outer two are open-ended. By
            default, the eighths of the two forecasts' pooled values.

    Returns:
        The ratios and differences, with their standard errors. If an input is not finite, or traced
        `cuts` are out of order, every output is NaN.

    Raises:
        InputError: if the shapes differ, or an option is out of range.

    >>> import jaxmurphy as jm
    >>> y = jnp.zeros(4)
    >>> loss_profile(y + 3, y + 2, y, jm.Median(), block_length=1, cuts=[1]).ratio.round(2)
    Array([1. , 0.5], dtype=float32)
    """
    require_functional(functional)
    require_block_length(block_length)
    if is_traced(block_length):
        raise InputError("block_length must be static: it sets a shape.")
    first, second, y = as_jax_floats(benchmark, competitor, outcome)
    require_series(first, second, y, functional, several=False)
    if cuts is not None:
        require_cuts(cuts, functional)
        cuts = jnp.atleast_1d(jnp.asarray(cuts, y.dtype))
    blocks = count_blocks(len(y), float(np.asarray(block_length)))
    block = block_of(np.arange(len(y)), len(y), blocks).astype(np.int32)
    return _profile(first, second, y, functional, cuts, block, blocks)


def require_cuts(cuts: ArrayLike, functional: Functional) -> None:
    """Raise unless `cuts`, the thresholds between ranges, are finite and increasing.

    For an expected shortfall they must also have its sign. Cuts that JAX is tracing are not
    checked.
    """
    if any(map(is_traced, jax.tree.leaves(cuts))):
        return
    require_finite("cuts", cuts)
    if (values := np.atleast_1d(np.asarray(cuts, float))).ndim != 1:
        raise InputError(f"cuts must be a list of thresholds, got shape {values.shape}.")
    if (wrong := np.flatnonzero(np.diff(values) <= 0)).size:
        earlier, later = values[wrong[0] :][:2]
        raise InputError(f"cuts must be in increasing order, got {later:g} after {earlier:g}.")
    if (
        not is_traced(functional.level)
        and functional.open_end
        and (functional.open_end * values <= 0).any()
    ):
        sign = "positive" if functional.open_end > 0 else "negative"
        raise InputError(f"cuts must be {sign}, as the shortfall is, got {values.tolist()}.")


@jax.jit(static_argnames="blocks")
def _profile(
    benchmark: Array,
    competitor: Array,
    outcome: Array,
    functional: Functional,
    cuts: Array | None,
    block: Array,
    blocks: int,
) -> Profile:
    """Compute `loss_profile`, the ratio of two forecasts' losses in each range, on checked arrays.

    `cuts` are the thresholds between the ranges. For the standard errors, the rows are divided into
    `blocks` runs of consecutive rows, and `block` numbers the run that each row is in.
    """
    functional = in_precision(functional, outcome)
    sound = sound_inputs(benchmark, competitor, outcome, functional, cuts)
    if cuts is None:
        cuts = eighths([functional.thresholded_values(x) for x in (benchmark, competitor)])[1:-1]
    weight = jnp.isfinite(outcome).astype(outcome.dtype)  # XLA would sum plain ones as it compiles
    aspect = functional.aspects(benchmark, competitor, outcome)[0]
    rows = Rows(benchmark, competitor, outcome, weight, block).seen_as(aspect)
    sums = sum_parts(rows, in_precision(aspect.functional, outcome), ends_of(cuts), blocks)
    sums = sums._replace(weight=block_sums(weight, block, blocks)[None])
    total = sums.benchmark.sum(axis=1)
    share = (
        jnp.nan * total if functional.loss_can_be_negative else divide_or_zero(total, total.sum())
    )
    profile = Profile(*estimate_gains(sums, functional, ordered=True), share, cuts)
    return or_nan(profile, sound & jnp.all(jnp.diff(cuts) >= 0))


def ends_of(cuts: Values) -> Values:
    """Return the (low, high) of each range between these cuts. The outer two are open-ended."""
    xp, far = namespace(cuts), np.array([np.inf], cuts.dtype)
    return xp.stack([xp.concatenate([-far, cuts]), xp.concatenate([cuts, far])], axis=1)


def sum_parts(
    rows: Rows, functional: Functional, ends: Values, blocks: int, all_by_block: bool = False
) -> PartSums:
    """Sum, for each of two forecasts, the loss that comes from each range of thresholds.

    `ends` holds the (low, high) of each range. The sums are kept apart for each of `blocks` groups
    of rows, and each row's `period` must be the number of its group.

    Two more sums serve the standard errors. `unseen` is the variance that calibrated forecasts
    imply, less the sample's. `differing` is the weight of the rows in which the two losses differ.
    These are summed over all groups at once, unless `all_by_block` is true.
    """
    xp = namespace(*rows)
    largest = xp.maximum(*(abs(functional.loss(x, rows.outcome)).max() for x in rows[:2]))
    largest = largest if xp is np else lax.stop_gradient(largest)

    def terms(range_ends: Values, rows: Rows) -> Terms:
        benchmark, competitor, y, weight, _ = rows
        scaled = weight * _inverse_unit(largest)
        first, second = compute_once(
            [scaled * functional.part(x, y, *range_ends) for x in rows[:2]]
        )
        x, z = (
            functional.clip_forecast(forecast, *range_ends) for forecast in (benchmark, competitor)
        )
        spread = functional.spread(x, z, [benchmark, competitor])
        unseen = 0 * first if spread is None else (scaled * spread) ** 2 - (first - second) ** 2
        rest = [unseen, xp.where(first != second, weight, 0)]
        return Terms([first, second, *rest], []) if all_by_block else Terms([first, second], rest)

    (first, second, *rest), overall = sum_terms(terms, ends, rows, blocks)
    unseen, differing = rest or [x[:, None] for x in overall]
    return PartSums(largest, first, second, unseen, differing)  # type: ignore[call-arg]


def _inverse_unit(largest: Values) -> Values:
    """Return the factor that puts losses in units of the largest, or 1 if all are zero."""
    return 1 / namespace(largest).where(largest > 0, largest, 1)


def estimate_gains(
    sums: PartSums, functional: Functional, ordered: bool, fewest_blocks: int = FEWEST_BLOCKS
) -> tuple[Values, Values, Values, Values]:
    """Estimate how the competitor's loss compares with the benchmark's, from their summed losses.

    Return the ratio of the competitor's loss to the benchmark's, the standard error of its
    logarithm, the competitor's mean loss less the benchmark's, and the standard error of that.

    The sums are kept by block, which is a group of rows. The errors come from a jackknife that
    leaves out one block at a time, and are NaN with fewer than `fewest_blocks`. If the blocks are
    `ordered` in time, the covariance between neighbours is added. A sample that holds too few of a
    bold forecast's rare losses shows too little variance, so what calibration implies beyond the
    sample's variance is added too.
    """
    xp, first, second = namespace(*sums), sums.benchmark, sums.competitor
    has_weight = xp.broadcast_to(sums.weight > 0, first.shape)
    scale = _inverse_unit(sums.largest)
    count = has_weight.sum(axis=-1, dtype=first.dtype)
    unseen = xp.maximum(sums.unseen.sum(axis=-1), 0)
    are_same = sums.differing.sum(axis=-1) == 0

    def jackknife_error(without_each: Values, more_variance: Values, exists: Values) -> Values:
        """Return the standard error, given the estimate without each block of rows in turn.

        `more_variance` is added to the jackknife's variance. `exists` marks the estimates that are
        defined. The others get NaN, unless the two forecasts' losses are the same.
        """
        mean = divide_or_zero(xp.where(has_weight, without_each, 0).sum(axis=-1), count)
        centred = xp.where(has_weight, without_each - mean[..., None], 0)
        squares = xp.sum(centred**2, axis=-1) + (neighbour_covariance(centred) if ordered else 0)
        variance = divide_or_zero(count - 1, count) * squares + more_variance
        root = xp.where(variance > 0, xp.sqrt(xp.where(variance > 0, variance, 1)), 0)
        is_known = (exists | are_same) & (count >= fewest_blocks)
        return xp.where(is_known, xp.where(are_same, 0, root), xp.nan)

    weight, gap = sums.weight.sum(axis=-1), second - first
    without_each = divide_or_zero(
        gap.sum(axis=-1, keepdims=True) - gap, weight[..., None] - sums.weight
    )
    difference = xp.where(weight > 0, divide_or_zero(gap.sum(axis=-1), weight), xp.nan) / scale
    error = jackknife_error(without_each, divide_or_zero(unseen, weight**2), weight > 0) / scale
    if functional.loss_can_be_negative:
        return xp.nan * difference, xp.nan * difference, difference, error

    bottom, top = first.sum(axis=-1), second.sum(axis=-1)
    shares = [divide_or_zero(x, total[..., None]) for x, total in ((first, bottom), (second, top))]
    exists = (top > 0) & (bottom > 0) & (xp.maximum(*shares).max(axis=-1) < 1 - 1e-6)
    logs = [xp.log1p(-xp.where(exists[..., None], share, 0)) for share in shares]
    relative_unseen = divide_or_zero(divide_or_zero(unseen, top), bottom)
    log_error = jackknife_error(logs[1] - logs[0], relative_unseen, exists)
    ratio = xp.where(bottom > 0, divide_or_zero(top, bottom), xp.where(top > 0, xp.nan, 1))
    return ratio, log_error, difference, error
