"""Rolling GARCH and CAViaR fits, against `arch`, SciPy and optimistix."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optimistix
from arch import arch_model
from scipy import optimize, signal, stats

import jaxmurphy as jm
from experiments.benchmarks.timing import Row, once
from jaxmurphy.forecasters.caviar import run_caviar_recursion
from jaxmurphy.simulation.designs import BURN_IN, WINDOW, garch_returns

PATHS, WINDOWS, EVERY = 24, 1024, 20


def _garch(paths: jax.Array, p: int, q: int) -> Row:
    def fit_all() -> Any:
        return jax.device_get([jm.forecasters.rolling_garch(x, WINDOW, p, q) for x in paths])

    ours = np.array([fits.objective[::EVERY] for fits in fit_all()]).ravel()
    windows = np.lib.stride_tricks.sliding_window_view(np.array(paths, float), WINDOW, axis=1)
    theirs: list[float] = []

    def fit_by_arch() -> None:
        for y in windows[:, :WINDOWS:EVERY].reshape(-1, WINDOW):
            model = arch_model(y, mean="zero", p=q, q=p, rescale=False)
            theirs.append(
                model.fit(disp="off", backcast=np.mean(y**2), show_warning=False).loglikelihood
            )

    peer = once(fit_by_arch) / len(ours)
    note = (
        f"within 0.01 or better in {np.mean(ours > np.array(theirs) - 0.01):.1%} of {len(ours):,}"
    )
    return Row(f"GARCH({p},{q}), per fit", once(fit_all) / (PATHS * WINDOWS), "arch", peer, note)


def _garch_by_optimistix(path: jax.Array) -> Row:
    """One BFGS search per window, on parameters without bounds."""

    def objective(free: jax.Array, y: jax.Array) -> jax.Array:
        (alpha, beta, _), start = jax.nn.softmax(jnp.append(free[1:], 0)), jnp.mean(y**2)

        def step(variance: jax.Array, square: jax.Array) -> tuple[jax.Array, jax.Array]:
            variance = start * jnp.exp(free[0]) + alpha * square + beta * variance
            return variance, variance

        variances = jax.lax.scan(step, start, jnp.append(start, y[:-1] ** 2))[1]
        return -jax.scipy.stats.norm.logpdf(y, scale=variances**0.5).sum()

    @jax.jit
    @jax.vmap
    def fit(y: jax.Array) -> jax.Array:
        start = jnp.array([-2.3, 0, 2.1])
        solver: Any = optimistix.BFGS(1e-4, 1e-4)
        return -objective(optimistix.minimise(objective, solver, start, y, throw=False).value, y)

    windows = np.lib.stride_tricks.sliding_window_view(path[:-1], WINDOW)
    ours = partial(jm.forecasters.rolling_garch, path, WINDOW)
    note = f"it comes within 0.01 of ours in {np.mean(fit(windows) > ours().objective - 0.01):.1%}"
    times = [once(lambda f=f: jax.block_until_ready(f())) for f in (ours, partial(fit, windows))]  # type: ignore[misc]
    return Row(
        "GARCH(1,1), per fit", times[0] / WINDOWS, "optimistix, one start", times[1] / WINDOWS, note
    )


def _caviar(level: float = 0.05, window: int = 500, count: int = 1024) -> Iterator[Row]:
    truth, q, returns = np.array([-0.1, 0.8, -0.15, -0.4]), -1.5, []
    for shock in np.random.default_rng(0).normal(size=window + count):
        returns.append(shock * q / stats.norm.ppf(level))
        q = truth[0] + truth[1] * q + truth[2 if returns[-1] > 0 else 3] * abs(returns[-1])
    windows = np.lib.stride_tricks.sliding_window_view(returns[:-1], window)

    def tick(point: np.ndarray, y: np.ndarray) -> float:
        drive = point[0] + np.where(y > 0, point[2], point[3]) * np.abs(y)
        path = signal.lfilter([1], [1, -point[1]], np.append(np.quantile(y, level), drive[:-1]))
        return np.mean(((y < path) - level) * (path - y))

    @jax.jit
    @jax.vmap
    def by_optimistix(y: jax.Array) -> jax.Array:
        def objective(point: jax.Array, first: jax.Array) -> jax.Array:
            return run_caviar_recursion(point, y, first, level)[0]

        first = jnp.quantile(y, level)
        solver: Any = optimistix.NelderMead(1e-6, 1e-6)
        found: Any = optimistix.minimise(
            objective, solver, jnp.array(truth), first, max_steps=1000, throw=False
        )
        return objective(found.value, first)

    def ours() -> np.ndarray:
        return np.asarray(
            jm.forecasters.rolling_caviar(np.array(returns), window, level, True).objective
        )

    def by_scipy() -> np.ndarray:
        return np.array(
            [optimize.minimize(tick, truth, (y,), "Nelder-Mead").fun for y in windows[::8]]
        )

    reached, taken = ours(), once(ours) / count
    for name, peer in (
        ("SciPy", by_scipy),
        ("optimistix", lambda: np.asarray(by_optimistix(windows))),
    ):
        theirs = peer()
        excess = reached[:: count // len(theirs)] / theirs - 1
        note = f"our loss is within 0.001% or lower in {np.mean(excess < 1e-5):.1%}"
        note += f", at worst {excess.max():+.3%}"
        yield Row(
            "CAViaR, per fit of eight searches",
            taken,
            f"{name}, one start at the truth",
            once(peer) / len(theirs),
            note,
        )


def fits() -> Iterator[Row]:
    shocks = jax.random.normal(jax.random.key(0), (PATHS, BURN_IN + WINDOW + WINDOWS), jnp.float32)
    paths = jax.vmap(garch_returns)(shocks)
    for p, q in (0, 1), (1, 1), (2, 2):
        yield _garch(paths, p, q)
    yield _garch_by_optimistix(paths[0])
    with jax.enable_x64(True):
        yield from _caviar()
