"""Replications in batches: the design and the test as one program, on every local device."""

from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from jaxmurphy._utils.arrays import Values, as_jax_floats
from jaxmurphy._utils.formatting import describe_unknown_name
from jaxmurphy._utils.jit import compiled
from jaxmurphy.core.events import Rows, in_precision
from jaxmurphy.core.schemes import CHUNK_WIDTH
from jaxmurphy.core.statistic_registry import NamedStatistic, StudyTest
from jaxmurphy.core.sweep import BATCH_BYTES
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Expectile, Functional, Quantile
from jaxmurphy.inference.diebold_mariano import run_diebold_mariano
from jaxmurphy.simulation.plan import Plan, call_design, pinned_settings


class Batch(NamedTuple):
    """The p-values from some replications, which are the numbered repeats of a simulation.

    The axes of `pvalues` and `unconverged` start with the replication, the sample size n, the
    quantile or expectile level, and the competing forecast. The fields' names are those of the
    arrays in a batch file, so they must not change.
    """

    replications: np.ndarray  # numbered from 0
    pvalues: np.ndarray  # with a last axis for each statistic, then Diebold–Mariano
    unconverged: np.ndarray  # how many fits did not converge


class _DataSets(NamedTuple):
    """The simulated forecasts and outcomes of one repeat of a simulation, at one sample size n.

    A *setting* is one pair of a quantile or expectile level and a competing forecast.
    """

    series: Array  # of shape (3, settings, n): the benchmark, the competitor and the outcome
    converged: Array  # of shape (settings, n): whether the fit behind each forecast converged


class _SizeResults(NamedTuple):
    """The test results of one repeat of a simulation, at one sample size n.

    A *setting* is one pair of a quantile or expectile level and a competing forecast. For a batch
    of repeats, each array has one more axis in front.
    """

    pvalues: Values  # of shape (settings, statistics)
    differentials: Values  # of shape (settings, n): the benchmark's loss less the competitor's
    unconverged: Values  # for each setting, how many fits did not converge


def run_batches(plan: Plan, starts: list[int]) -> Iterator[Batch]:
    """Simulate and test batches of replications, and yield each batch's p-values in turn.

    A replication is one numbered repeat of the simulation in `plan`. A batch is `plan.batch_size`
    consecutive ones, and `starts` holds the first number of each batch to run. Each local JAX
    device runs one batch at a time. It always runs a full one, so that one compiled program serves,
    and any surplus is dropped.
    """
    devices = jax.local_devices()[: len(starts)]
    program = build_batch_program(plan, devices, on_cpu=devices[0].platform == "cpu")
    for first in range(0, len(starts), len(devices)):
        round_starts = starts[first : first + len(devices)]
        numbers = np.add.outer(np.resize(round_starts, len(devices)), np.arange(plan.batch_size))
        with pinned_settings():
            results = jax.device_get(program(numbers.ravel().astype(np.uint32)))
        for device in range(len(round_starts)):
            replications = numbers[device][numbers[device] < plan.config.replications]
            rows = device * plan.batch_size + np.arange(len(replications))
            yield _finish_batch(plan, replications, jax.tree.map(itemgetter(rows), results))


def build_batch_program(plan: Plan, devices: list[Any], on_cpu: bool) -> Callable[..., Any]:
    """Return a jitted function that simulates and tests many data sets, spread over `devices`.

    The function takes a vector of replication numbers, each of which seeds one repeat of the
    simulation in `plan`. Each device gets an equal share of that vector. The function returns a
    `_SizeResults` for each sample size. With `on_cpu`, a device runs its repeats one at a time.
    """
    # A CPU does best with one replication in its cache, and an accelerator with many at once.
    events, resamples = 3 * max(plan.sizes), min(plan.config.resamples, CHUNK_WIDTH)
    bytes_each = 8 * events * resamples
    at_once = 1 if on_cpu else min(max(2 * BATCH_BYTES // bytes_each, 1), plan.batch_size)
    return compiled()(
        jax.shard_map(
            partial(lax.map, partial(_run_replication, plan), batch_size=at_once),
            mesh=Mesh(np.array(devices), ["device"]),
            in_specs=PartitionSpec("device"),
            out_specs=PartitionSpec("device"),
            check_vma=False,  # so that a design needs to know nothing of devices
        )
    )


def fingerprint_design(plan: Plan) -> list[float]:
    """Return a few numbers that reveal whether a user has changed their simulating function.

    They are weighted means of the first data that the function, `plan.design`, draws. They are
    stored with the results, so that a later run can refuse to mix in data of another kind.
    """

    def summarise_data() -> list[Array]:
        """Return weighted means of the forecasts' errors, and of the centred and raw outcome.

        Each array has a mean for every pair of a level and a competing forecast.
        """
        data_key, _ = _derive_keys(plan, 0)
        means = []
        for data_sets in _draw_data_sets(plan, data_key):
            benchmark, competitor, outcome = data_sets.series
            # The weights make a mean depend on the order, and `values / 2` on the signs.
            weights = jnp.linspace(1, 2, outcome.shape[1])[None]
            centred = outcome - outcome.mean(1, keepdims=True)
            for values in benchmark - outcome, competitor - outcome, centred, outcome:
                means.append(jnp.mean(weights * (jnp.abs(values) + values / 2), axis=1))
        return means

    with pinned_settings():
        return np.nan_to_num(np.concatenate(jax.jit(summarise_data)())).tolist()


def _derive_keys(plan: Plan, replication: Array | int) -> list[Array]:
    """Return two JAX random keys: one to draw the data, and one to draw the tests' resamples.

    They depend only on the config's seed and on `replication`, the number of this repeat of the
    simulation. A repeat therefore has the same keys in whichever batch or process it runs.
    """
    root = jax.random.key(plan.config.seed, impl="threefry2x32")
    return [jax.random.fold_in(jax.random.fold_in(root, use), replication) for use in (0, 1)]


def _draw_data_sets(plan: Plan, key: Array) -> list[_DataSets]:
    """Simulate forecasts and outcomes from one random key, once for each planned sample size.

    If the simulating function is `nested`, a shorter sample is the start of a longer one. Then only
    the longest sample is drawn, and the others are cut from it.
    """
    if not plan.design.nested:
        return [_draw_settings(plan, key, n) for n in plan.sizes]
    longest = _draw_settings(plan, key, max(plan.sizes))
    return [_DataSets(longest.series[..., :n], longest.converged[:, :n]) for n in plan.sizes]


def _draw_settings(plan: Plan, key: Array, n: int) -> _DataSets:
    """Simulate `n` periods of forecasts and outcomes for every planned level and competitor.

    The plan's simulating function (its design) is called with the same `key` at each quantile or
    expectile level. The series are stacked by level, and within a level by competing forecast.
    Raise if a level lacks a competitor. If the design reports no model fits, all count as
    converged.
    """
    series, converged = [], []
    for level in plan.levels:
        by_competitor = call_design(plan.config.design, plan.design, key, n, level)
        for name in plan.competitors:
            if name not in by_competitor:
                problem = describe_unknown_name("competitor", name, by_competitor)
                raise InputError(f'design "{plan.config.design}" at level {level:g}: {problem}')
            benchmark, competitor, outcome, *fit_converged = by_competitor[name]
            series.append(jnp.stack(as_jax_floats(benchmark, competitor, outcome)))
            converged.append(fit_converged[0] if fit_converged else jnp.ones(n, bool))
    return _DataSets(jnp.stack(series, axis=1), jnp.stack(converged).astype(bool))


def _run_replication(plan: Plan, replication: Array) -> list[_SizeResults]:
    """Run one repeat of the simulation: draw its data, and test each competitor on them.

    `replication` is the repeat's number, which seeds its random draws. Each competing forecast is
    tested against its benchmark at every quantile or expectile level. The list that is returned has
    an entry for each sample size.
    """
    data_key, resample_key = _derive_keys(plan, replication)
    functional_type = Quantile if plan.functional == "quantile" else Expectile

    def test_setting(
        compute_pvalues: StudyTest, setting: tuple[Array, Array]
    ) -> tuple[Array, Array]:
        """Test one competitor against its benchmark, at one quantile or expectile level.

        `setting` holds the three series (benchmark, competitor and outcome), and that level. Return
        each statistic's p-value, and each period's benchmark loss less the competitor's.
        """
        (benchmark, competitor, outcome), level = setting
        functional = in_precision(functional_type(level), outcome)  # type: ignore[arg-type]
        pvalues = compute_pvalues(Rows.from_series(benchmark, competitor, outcome), functional)
        differential = functional.loss(benchmark, outcome) - functional.loss(competitor, outcome)
        return jnp.stack(pvalues), differential

    results = []
    level_by_setting = jnp.repeat(jnp.array(plan.levels), len(plan.competitors))
    for n, data_sets in zip(plan.sizes, _draw_data_sets(plan, data_key), strict=True):
        test = partial(test_setting, _prepare_statistics(plan, resample_key, n))
        pvalues, differentials = lax.map(test, (data_sets.series.swapaxes(0, 1), level_by_setting))
        results.append(_SizeResults(pvalues, differentials, jnp.sum(~data_sets.converged, axis=1)))
    return results


def _prepare_statistics(plan: Plan, key: Array, n: int) -> StudyTest:
    """Return a function that tests a data set of `n` rows with each of the plan's statistics.

    That function gives a p-value for each statistic, and `key` seeds its resamples. Statistics of
    the same class, here called a family, are run together so that they share work.
    """
    families: dict[type[NamedStatistic], list[NamedStatistic]] = {}
    for statistic in plan.statistics:
        families.setdefault(type(statistic), []).append(statistic)
    tests = [
        (members, members[0].prepare_study(members, key, n, plan.resampling))
        for members in families.values()
    ]

    def compute_pvalues(rows: Rows, functional: Functional) -> list[Array]:
        """Return each statistic's p-value on one data set, in the order of `plan.statistics`.

        `rows` holds the forecasts and outcomes, and `functional` is the quantile or expectile that
        the forecasts aim at.
        """
        pvalue_by_name = {}
        for members, test in tests:
            for statistic, pvalue in zip(members, test(rows, functional), strict=True):
                pvalue_by_name[statistic.name] = pvalue
        return [pvalue_by_name[statistic.name] for statistic in plan.statistics]

    return compute_pvalues


def _round_to_draws(plan: Plan, n: int, pvalues: np.ndarray) -> np.ndarray:
    """Remove the rounding error from resampling p-values, and return them in float64.

    A p-value from d random draws must be a multiple of 1 / (d + 1), so it is rounded to the nearest
    one. Without this, a p-value of 20 / 400 that was computed in float32 would exceed 0.05. The
    last axis of `pvalues` runs over the plan's statistics, and `n` is the sample size.
    """
    exact = pvalues.astype(float)
    for column, statistic in enumerate(plan.statistics):
        draws = statistic.count_draws(n, plan.resampling)
        if draws is not None:
            exact[..., column] = np.round(exact[..., column] * (draws + 1)) / (draws + 1)
    return exact


def _finish_batch(plan: Plan, replications: np.ndarray, results: list[_SizeResults]) -> Batch:
    """Gather the raw results of some repeats of a simulation into one `Batch` of p-values.

    `replications` holds the repeats' numbers, and `results` has an entry for each sample size. The
    Diebold–Mariano test is run here, and its p-value follows those of the other statistics. Raise
    if a simulated loss is not finite.
    """
    pvalues = []
    for n, result in zip(plan.sizes, results, strict=True):
        _require_finite_data(plan, replications, result.differentials)
        differentials = result.differentials.reshape(-1, n).astype(float)
        dm_pvalues = run_diebold_mariano(differentials).pvalue.reshape(len(replications), -1, 1)
        pvalues.append(np.concatenate([_round_to_draws(plan, n, result.pvalues), dm_pvalues], 2))
    unconverged = np.stack([result.unconverged for result in results], axis=1)
    shape = len(replications), len(plan.sizes), len(plan.levels), len(plan.competitors)
    return Batch(replications, np.stack(pvalues, 1).reshape(*shape, -1), unconverged.reshape(shape))


def _require_finite_data(plan: Plan, replications: np.ndarray, differentials: np.ndarray) -> None:
    """Raise if simulated data gave a NaN or infinite loss, and say where that first happened.

    `differentials` holds the benchmark's loss less the competitor's. Its axes are the repeats of
    the simulation, whose numbers are in `replications`; the pairs of a level and a competitor; and
    the periods.
    """
    bad_places = np.argwhere(~np.isfinite(differentials))
    if not len(bad_places):
        return
    row, setting, period = bad_places[0]
    level, competitor = divmod(setting, len(plan.competitors))
    raise InputError(
        f'design "{plan.config.design}" gave NaN or an infinite value for '
        f'"{plan.competitors[competitor]}" in replication {replications[row] + 1} '
        f"(n = {differentials.shape[-1]}, level {plan.levels[level]:g}, position {period})."
    )
