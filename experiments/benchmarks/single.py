"""One test through the public interface: against its peers, and at scale."""

import logging
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from logging.handlers import BufferingHandler

import jax
import numpy as np
import pandas as pd

import jaxmurphy as jm
from experiments.benchmarks import peers
from experiments.benchmarks.timing import (
    Row,
    against_a_tenth,
    against_release,
    forecasts,
    noisy_columns,
    once,
    process,
    side_by_side,
)
from jaxmurphy.inference.compiled_calls import score_hypotheses

WARM_TEST = """
import timeit, jaxmurphy as jm, numpy as np
rng = np.random.default_rng(0)
series = rng.normal(size=1000) + rng.normal(size=(3, 1000)) * np.c_[[0.5, 0.5, 1]]
call = lambda: jm.dominance_test(*series, jm.{}(), n_resamples={})
print(call().pvalue, np.median(timeit.repeat(call, number=1, repeat=200)))
"""


def small_tests() -> Iterator[Row]:
    for name, resamples in product(("Mean", "Median"), (400, 1999)):
        measure = f"n = 1,000, {resamples:,} resamples, the {name.lower()}: warm"
        yield against_release(measure, "0.1", WARM_TEST.format(name, resamples), rounds=3)


def check_agreement(series: peers.Series, functional: jm.Functional, resamples: int) -> None:
    """On the same resamples NumPy gives our draws. C has its own, from the same distribution."""
    indices = peers.numpy_indices(len(series[0]), resamples, 10)
    dense = peers.dense_numpy(series, functional, indices)
    grid = jm.dominance_test(
        *series, functional, indices=indices, thresholds=np.concatenate(series)
    )
    exact = jm.dominance_test(*series, functional, indices=indices)
    np.testing.assert_allclose([grid.statistic, *grid.null_distribution], dense, atol=1e-9)
    # The exact supremum of a sloped curve also sees left limits, so it may be a little higher.
    excess = np.append(exact.statistic, exact.null_distribution) - dense
    np.testing.assert_array_less([-excess.min(), excess.mean()], [1e-9, 0.05 * dense.mean()])
    in_c = peers.c_sweep(series, functional, resamples, 10)
    np.testing.assert_allclose(in_c[0], exact.statistic)
    np.testing.assert_allclose(in_c[1:].mean(), exact.null_distribution.mean(), rtol=0.1)


def _against_peers(n: int, resamples: int, functional: jm.Functional) -> Iterator[Row]:
    series: peers.Series = forecasts(n)
    name = f"n = {n:,}, {resamples:,} resamples, {functional}"
    ours = partial(jm.dominance_test, *series, functional, n_resamples=resamples)
    first, result = once(ours), ours()
    evidence, length = result.evidence, result.block_length or 1
    check_agreement(series, functional, resamples)
    warm, compiled, dense, in_c = side_by_side(
        ours,
        lambda: score_hypotheses(evidence.hypotheses, evidence.scheme, evidence.method, None).value,
        lambda: peers.dense_numpy(series, functional, peers.numpy_indices(n, resamples, length)),
        partial(peers.c_sweep, series, functional, resamples, length),
    )
    yield Row(f"{name}: first call", first, "dense NumPy", dense)
    yield Row(f"{name}: warm", warm, "dense NumPy", dense)
    yield Row(f"{name}: warm", warm, "C on one core", in_c)
    yield Row(f"{name}: its compiled call alone", compiled, "C on one core", in_c)


def single() -> Iterator[Row]:
    functional: jm.Functional
    for n, resamples in (1000, 400), (3524, 1000):
        for functional in jm.Mean(), jm.Median():
            yield from _against_peers(n, resamples, functional)

    series: peers.Series = forecasts(200)
    ours = partial(jm.dominance_test, *series, jm.Median(), n_resamples=400, block_length=10)
    assembled = partial(peers.scores_in_arch, series, 0.5, 400, 10)
    np.testing.assert_allclose(peers.scores_in_arch(series, 0.5, 1, 10)[0], ours().statistic)
    warm, theirs = side_by_side(ours, assembled, rounds=1)
    yield Row("n = 200, 400 resamples, the median: warm", warm, "scores in arch", theirs)

    for name, functional, statistic in (
        ("combined", jm.Mean(), "combined"),
        ("Huber", jm.Huber(0.5, 1), "sup"),
    ):
        test = partial(jm.dominance_test, *forecasts(3524))
        calls = partial(test, functional, statistic=statistic), partial(test, jm.Mean())
        for call in calls:
            call()
        ours_time, plain = side_by_side(*calls)
        yield Row(f"n = 3,524: {name}", ours_time, "our sup for the mean", plain)


def _counting_compilations(measure: str, calls: list[Callable[[], object]]) -> Row:
    handler, logger = BufferingHandler(10_000), logging.getLogger("jax")
    handlers, logger.handlers = logger.handlers, [handler]
    with jax.log_compiles():
        taken = sum(map(once, calls))
    logger.handlers = handlers
    count = sum("Finished XLA compilation" in record.getMessage() for record in handler.buffer)
    return Row(measure, taken, note=f"{count} compilations")


def compilations() -> Iterator[Row]:
    test = partial(jm.dominance_test, functional=jm.Expectile(0.3))
    sizes = 199, 399, 499, 999, 1999, 4999, 9999
    yield _counting_compilations(
        "7 numbers of resamples from 199 to 9,999",
        [partial(test, *forecasts(200), n_resamples=size) for size in sizes],
    )
    yield _counting_compilations(
        "50 lengths from 500 to 1,000", [partial(test, *forecasts(n)) for n in range(500, 1000, 10)]
    )


def large_tests() -> None:
    calls = [
        partial(jm.dominance_test, *forecasts(n), jm.Mean(), n_resamples=400)
        for n in (10**6, 10**5)
    ]
    for call in calls:
        call()
    print(*side_by_side(*calls, rounds=3))


def many_forecasts() -> None:
    table = pd.DataFrame(noisy_columns(3524, 20).T)
    print(once(lambda: jm.compare(table, 20, jm.Mean())))


def scale() -> Iterator[Row]:
    code = f"import {__name__} as b; b.large_tests()"
    yield against_a_tenth("n = 1,000,000, 400 resamples: warm", code)
    _, memory, output = process("-c", f"import {__name__} as b; b.many_forecasts()")
    yield Row("20 forecasts, n = 3,524: first call", float(output), note=f"{memory:.2f} GB")


def gradient() -> Iterator[Row]:
    b, c, y = (jax.numpy.asarray(x) for x in forecasts(10_000))
    grid, bandwidth = jm.core.smoothing_grid(y)
    for functional in jm.Mean(), jm.Quantile(0.1):

        def worst(
            c: jax.Array, b: jax.Array, y: jax.Array, f: jm.Functional = functional
        ) -> jax.Array:
            advantage = jm.core.smooth_advantage(b, c, y, f, grid, bandwidth=bandwidth)
            return jm.core.soft_maximum(-advantage, temperature=0.01)

        calls = [
            partial(lambda f: f(c, b, y).block_until_ready(), jax.jit(f))
            for f in (jax.grad(worst), worst)
        ]
        backward, forward = side_by_side(*calls)
        note = f"{backward / forward:.1f} times the time"
        yield Row(
            f"gradient, n = 10,000, {functional}", backward, "the forward pass", forward, note
        )
