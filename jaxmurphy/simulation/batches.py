"""Replications in batches: the design and the test as one program, on every local device."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.sharding import Mesh, PartitionSpec

from jaxmurphy._utils.arrays import as_jax_floats
from jaxmurphy._utils.formatting import unknown
from jaxmurphy._utils.jit import compiled
from jaxmurphy.core.events import Rows, in_precision
from jaxmurphy.core.schemes import CHUNK_WIDTH
from jaxmurphy.core.statistic_registry import NamedStatistic, StudyTest
from jaxmurphy.core.sweep import BATCH_BYTES
from jaxmurphy.errors import InputError
from jaxmurphy.functionals import Expectile, Functional, Quantile
from jaxmurphy.inference.diebold_mariano import run_diebold_mariano
from jaxmurphy.simulation.plan import Plan, pinned_settings


class Batch(NamedTuple):
    """The results of some replications, over (replication, n, level, competitor)."""

    replications: np.ndarray  # numbered from 0
    pvalues: np.ndarray  # with a last axis for each statistic, then Diebold–Mariano
    unconverged: np.ndarray  # how many fits did not converge


def run_batches(plan: Plan, starts: list[int]) -> Iterator[Batch]:
    """The batches that begin at `starts`. Each device takes one at a time."""
    size, devices = plan.batch_size, jax.local_devices()[: len(starts)]
    program = batch_program(plan, devices, on_cpu=devices[0].platform == "cpu")
    for first in range(0, len(starts), len(devices)):
        mine = starts[first : first + len(devices)]
        numbers = np.add.outer(np.resize(mine, len(devices)), np.arange(size))
        with pinned_settings():
            results = jax.device_get(program(numbers.ravel().astype(np.uint32)))
        for device in range(len(mine)):
            wanted = numbers[device][numbers[device] < plan.config.replications]
            rows = device * size + np.arange(len(wanted))
            yield _finish(plan, wanted, [[x[rows] for x in by_size] for by_size in results])


def batch_program(plan: Plan, devices: list[Any], on_cpu: bool) -> Any:
    """From a batch of replications' numbers for each device, to their results."""
    # A CPU does best with one replication in its cache, and an accelerator with many at once.
    each = 3 * 8 * max(plan.sizes) * min(plan.config.resamples, CHUNK_WIDTH)  # events × resamples
    lanes = 1 if on_cpu else min(max(2 * BATCH_BYTES // each, 1), plan.batch_size)
    return compiled()(
        jax.shard_map(
            partial(lax.map, partial(_replicate, plan), batch_size=lanes),
            mesh=Mesh(np.array(devices), ["device"]),
            in_specs=PartitionSpec("device"),
            out_specs=PartitionSpec("device"),
            check_vma=False,  # so that a design needs to know nothing of devices
        )
    )


def probe(plan: Plan) -> list[float]:
    """Summaries of the first replication's data, which change if a user's design does."""

    def summarise() -> list[Array]:
        summaries = []
        for (b, c, y), _ in _draw(plan, _keys(plan, 0)[0]):
            place = jnp.linspace(1, 2, y.shape[1])[None]
            parts = b - y, c - y, y - y.mean(1, keepdims=True), y
            summaries += [jnp.mean(place * (jnp.abs(x) + x / 2), axis=1) for x in parts]
        return summaries

    with pinned_settings():
        return np.nan_to_num(np.concatenate(jax.jit(summarise)())).tolist()


def _keys(plan: Plan, replication: Any) -> list[Array]:
    """A replication's keys for its data and for its resamples."""
    root = jax.random.key(plan.config.seed, impl="threefry2x32")
    return [jax.random.fold_in(jax.random.fold_in(root, use), replication) for use in (0, 1)]


def _draw(plan: Plan, key: Array) -> list[tuple[Array, Array]]:
    """For each n: the three series, of shape (3, settings, n), and which fits converged."""

    def settings(n: int) -> tuple[Array, Array]:
        chosen = []
        for level in plan.levels:
            found = plan.call_design(key, n, level)
            for name in plan.competitors:
                if name not in found:
                    problem = unknown("competitor", name, found)
                    raise InputError(f'design "{plan.config.design}" at level {level:g}: {problem}')
                chosen.append([*found[name], jnp.ones(n, bool)])
        series = jnp.stack([jnp.stack(as_jax_floats(*setting[:3])) for setting in chosen], axis=1)
        return series, jnp.stack([setting[3] for setting in chosen]).astype(bool)

    if not plan.design.nested:
        return [settings(n) for n in plan.sizes]
    series, converged = settings(max(plan.sizes))
    return [(series[..., :n], converged[:, :n]) for n in plan.sizes]


def _replicate(plan: Plan, replication: Array) -> list[tuple[Array, ...]]:
    """For each n and setting: the p-values, the loss differential and the failed fits."""
    data_key, resample_key = _keys(plan, replication)
    kind = Quantile if plan.functional == "quantile" else Expectile

    def test(compute_pvalues: StudyTest, setting: tuple[Array, Array]) -> tuple[Array, Array]:
        (benchmark, competitor, y), level = setting
        functional = in_precision(kind(level), y)  # type: ignore[arg-type]
        pvalues = compute_pvalues(Rows.from_series(benchmark, competitor, y), functional)
        differential = functional.loss(benchmark, y) - functional.loss(competitor, y)
        return jnp.stack(pvalues), differential

    results = []
    levels = jnp.repeat(jnp.array(plan.levels), len(plan.competitors))
    for n, (series, converged) in zip(plan.sizes, _draw(plan, data_key), strict=True):
        compute_pvalues = _prepare_statistics(plan, resample_key, n)
        pvalues, differentials = lax.map(
            partial(test, compute_pvalues), (series.swapaxes(0, 1), levels)
        )
        results.append((pvalues, differentials, jnp.sum(~converged, axis=1)))
    return results  # type: ignore[return-value]


def _prepare_statistics(plan: Plan, key: Array, n: int) -> StudyTest:
    """Return a function from a data set of `n` rows to a p-value for each statistic.

    Statistics of the same family are run together, so that they share work.
    """
    families: dict[type[NamedStatistic], list[NamedStatistic]] = {}
    for statistic in plan.statistics:
        families.setdefault(type(statistic), []).append(statistic)
    tests = [
        (members, members[0].prepare_study(members, key, n, plan.resampling))
        for members in families.values()
    ]

    def compute_pvalues(rows: Rows, functional: Functional) -> list[Array]:
        """Run each family's test, and put the p-values in the plan's order."""
        pvalue_by_name = {}
        for members, test in tests:
            for statistic, pvalue in zip(members, test(rows, functional), strict=True):
                pvalue_by_name[statistic.name] = pvalue
        return [pvalue_by_name[statistic.name] for statistic in plan.statistics]

    return compute_pvalues


def _round_to_draws(plan: Plan, n: int, pvalues: np.ndarray) -> np.ndarray:
    """Return the p-values, whose last axis runs over statistics, as exact fractions in float64.

    Without this, a p-value of 20 / 400 that was computed in float32 would exceed 0.05.
    """
    exact = pvalues.astype(float)
    for column, statistic in enumerate(plan.statistics):
        draws = statistic.count_draws(n, plan.resampling)
        if draws is not None:
            exact[..., column] = np.round(exact[..., column] * (draws + 1)) / (draws + 1)
    return exact


def _finish(plan: Plan, replications: np.ndarray, results: list[list[np.ndarray]]) -> Batch:
    """Add Diebold–Mariano, and refuse a replication whose data were not finite."""
    shape = len(replications), len(plan.sizes), len(plan.levels), len(plan.competitors)
    pvalues = []
    for n, (bootstrap, differentials, _) in zip(plan.sizes, results, strict=True):
        if len(bad := np.argwhere(~np.isfinite(differentials))):
            row, setting, period = bad[0]
            level, competitor = divmod(setting, len(plan.competitors))
            raise InputError(
                f'design "{plan.config.design}" gave NaN or an infinite value for '
                f'"{plan.competitors[competitor]}" in replication {replications[row] + 1} '
                f"(n = {n}, level {plan.levels[level]:g}, position {period})."
            )
        dm = run_diebold_mariano(differentials.reshape(-1, n).astype(float)).pvalue
        exact = _round_to_draws(plan, n, bootstrap)
        pvalues.append(np.concatenate([exact, dm.reshape(len(replications), -1, 1)], axis=2))
    unconverged = np.stack([by_size[2] for by_size in results], axis=1)
    return Batch(replications, np.stack(pvalues, 1).reshape(*shape, -1), unconverged.reshape(shape))
