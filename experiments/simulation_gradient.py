"""Differentiate through a simulation, and check the gradient against a closed form.

With fixed keys, the `bregman` design's smoothed advantage is a smooth function of the forecasts'
coefficients. Its gradient should match the derivative of the curve in Figure 3.
"""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array

import jaxmurphy as jm
from experiments.closed_forms import extremal_difference
from experiments.common import panels, run, show, step
from jaxmurphy.simulation.designs import linear_forecasts, scenario_coefficients

NAMES = [
    "benchmark's intercept",
    "benchmark's slope",
    "competitor's intercept",
    "competitor's slope",
]
THRESHOLDS = np.linspace(-1.5, 2.5, 41)
N, BANDWIDTH = 20_000, 0.01


def advantage(coefficients: Array, key: Array) -> Array:
    series = linear_forecasts(key, N, coefficients)
    return jm.core.smooth_advantage(*series, jm.Mean(), THRESHOLDS, bandwidth=BANDWIDTH)


def gradients(seeds: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The simulated gradient, its standard error, and the exact one: (thresholds, coefficients)."""
    coefficients = jnp.array(scenario_coefficients("scenario1"))
    keys = jax.random.split(jax.random.key(0), seeds)
    each = np.asarray(
        jax.lax.map(lambda key: jax.jacfwd(advantage)(coefficients, key), keys, batch_size=2)
    )
    exact = np.asarray(jax.jacfwd(extremal_difference)(coefficients, THRESHOLDS))
    return each.mean(axis=0), each.std(axis=0, ddof=1) / seeds**0.5, exact


def main(out: Path, seeds: int) -> None:
    step(f"Differentiating {seeds} samples of {N:,}")
    simulated, error, exact = gradients(seeds)
    table = {
        "coefficient": NAMES,
        "largest_gradient": np.abs(exact).max(axis=0),
        "largest_distance": np.abs(simulated - exact).max(axis=0),
        "largest_standard_error": error.max(axis=0),
    }
    show("Simulated gradients against the closed form", pd.DataFrame(table), out / "gradient.csv")
    figure, axes = panels(2, 2)
    for index, (ax, name) in enumerate(zip(axes.flat, NAMES, strict=True)):
        ax.plot(THRESHOLDS, exact[:, index], label="closed form")
        ax.errorbar(
            THRESHOLDS,
            simulated[:, index],
            2 * error[:, index],
            fmt=".",
            label="simulated, ± 2 s.e.",
        )
        ax.set(title=f"By the {name}", xlabel="Threshold", ylabel="Derivative of the advantage")
    axes[0, 0].legend(frameon=False)
    figure.savefig(out / "gradient.png", dpi=120)


if __name__ == "__main__":
    run(main, seeds=100)
