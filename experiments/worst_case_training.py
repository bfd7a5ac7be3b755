"""Train a linear forecaster that no consistent loss can fault, and judge it on fresh data.

The outcome is exp(0.8 w₁) + 0.3 w₂ + noise, so a line is the wrong shape. Least squares then
forecasts values that the mean never takes, and a constant beats it at those thresholds.
"""

from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pandas as pd
from jax import Array

import jaxmurphy as jm
from experiments.common import panels, run, show, step

TRAINING, TESTING, STEPS = 1000, 20_000, 150


def draw(key: Array, n: int) -> tuple[Array, Array]:
    """Regressors with an intercept, and the outcome."""
    w1, w2, noise = jax.random.normal(key, (3, n), jnp.float32)
    return jnp.column_stack([jnp.ones_like(w1), w1, w2]), jnp.exp(0.8 * w1) + 0.3 * w2 + noise


def train(x: Array, y: Array, start: Array) -> Array:
    """Weights that minimise the worst disadvantage against the constant mean."""
    constant, optimiser = jnp.full_like(y, y.mean()), optax.adam(0.02)
    thresholds, bandwidth = jm.core.smoothing_grid(y, size=32)

    def worst(weights: Array) -> Array:
        advantage = jm.core.smooth_advantage(
            constant, x @ weights, y, jm.Mean(), thresholds, bandwidth=bandwidth / 2
        )
        return jm.core.soft_maximum(-advantage, temperature=0.001)

    def update(_: int, state: tuple[Any, Any]) -> tuple[Any, Any]:
        change, moments = optimiser.update(jax.grad(worst)(state[0]), state[1])
        return optax.apply_updates(state[0], change), moments

    return jax.lax.fori_loop(0, STEPS, update, (start, optimiser.init(start)))[0]


def replicate(key: Array) -> tuple[dict[str, Array], Array, Array, dict[str, Array]]:
    """The models' forecasts of fresh data, the constant, the outcome, and the models' p-values."""
    training, testing, resampling = jax.random.split(key, 3)
    (x, y), (fresh_x, fresh_y) = draw(training, TRAINING), draw(testing, TESTING)
    least_squares = jnp.linalg.lstsq(x, y)[0]
    forecasts = {
        "least squares": fresh_x @ least_squares,
        "worst case": fresh_x @ train(x, y, least_squares),
    }
    constant = jnp.full_like(fresh_y, y.mean())

    def pvalue(pair: Array) -> Array:
        options: dict[str, Any] = {"n_resamples": 199, "block_length": 1}
        return jm.core.dominance_test(
            resampling, pair[0], pair[1], fresh_y, jm.Mean(), **options
        ).pvalue

    pairs = jnp.array([[(f, constant), (constant, f)] for f in forecasts.values()])
    return (
        forecasts,
        constant,
        fresh_y,
        dict(zip(forecasts, jax.vmap(jax.vmap(pvalue))(pairs), strict=True)),
    )


def main(out: Path, seeds: int) -> None:
    step(f"Training and testing with {seeds} seeds")
    keys = jax.random.split(jax.random.key(0), seeds)
    batched = jax.jit(lambda keys: jax.lax.map(replicate, keys, batch_size=min(seeds, 10)))
    forecasts, constant, y, pvalues = jax.device_get(batched(keys))
    rows = [
        {
            "model": name,
            "loses_to_the_constant": np.mean(pvalues[name][:, 0] <= 0.05),
            "beats_the_constant": np.mean(pvalues[name][:, 1] <= 0.05),
            "squared_error": np.mean((forecasts[name] - y) ** 2),
            "constants_squared_error": np.mean((constant - y) ** 2),
        }
        for name in forecasts
    ]
    show(
        "Share of seeds, under some consistent loss and at 5%",
        pd.DataFrame(rows),
        out / "training.csv",
    )

    figure, (axes,) = panels(1, 2, 5, 4, sharex=True, sharey=True)
    for ax, (name, forecast) in zip(axes, forecasts.items(), strict=True):
        named = {"constant": constant[0], name: forecast[0], "y": y[0]}
        series = [pd.Series(values, name=label) for label, values in named.items()]
        jm.murphy_difference(series[0], series[1], series[2], jm.Mean(), n_resamples=399).plot(ax)
    figure.savefig(out / "training.png", dpi=110)


if __name__ == "__main__":
    run(main, seeds=50)
