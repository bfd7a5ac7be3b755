"""Figures 1 to 3: losses as mixtures of extremal losses, and the closed forms of `bregman`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

import jaxmurphy as jm
from experiments.closed_forms import exponential_difference, extremal_difference
from experiments.common import panels, run, show
from jaxmurphy.simulation.designs import SCENARIOS, linear_forecasts, scenario_coefficients

# A panel's title, the data, the functional, the loss, and its φ or ζ.
Case = tuple[str, np.ndarray, jm.Functional, Callable[..., Any], Callable[[Any], Any]]


def mixture_figure(cases: list[Case], path: Path) -> list[tuple[str, float]]:
    """Each pair's loss against the exact integral of its Murphy curve, and the largest errors."""
    figure, axes = panels(3, 2)
    errors = []
    for ax, (title, pairs, functional, loss, generator) in zip(axes.T.flat, cases, strict=True):
        direct = loss(*pairs, level=functional.level)
        mixed = [jm.murphy_curve([x], [y], functional).mixture(generator) for x, y in pairs.T]
        ax.axline((0, 0), slope=1, color="grey", linewidth=0.8)
        ax.scatter(direct, mixed, s=8)
        ax.set(title=title, xlabel="The loss itself", ylabel="Mixture of extremal losses")
        errors.append((title, np.abs(direct - mixed).max()))
    figure.savefig(path, dpi=120)
    return errors


def mixtures(out: Path) -> None:
    rng = np.random.default_rng(0)
    losses: Any = jm.losses
    normal, positive = rng.normal(size=(2, 1000)), rng.chisquare(1, (2, 1000))
    exponential: list[Case] = [
        (
            f"Exponential Bregman, a = {a}",
            normal,
            jm.Mean(),
            partial(losses.exponential_bregman, a=a),
            partial(lambda t, a: jnp.exp(a * t) / a**2, a=a),
        )
        for a in (-1, 0.3, 1)
    ]
    homogeneous: list[Case] = [
        (
            f"Homogeneous Bregman, b = {b}",
            normal,
            jm.Mean(),
            partial(losses.homogeneous_bregman, b=b),
            partial(lambda t, b: jnp.abs(t) ** b, b=b),
        )
        for b in (1.5, 2, 3)
    ]
    quantiles: list[Case] = [
        (f"{name}, level {level}", pairs, jm.Quantile(level), loss, zeta)
        for name, pairs, loss, zeta in [
            ("Tick loss", normal, losses.tick, lambda t: t),
            ("Power loss, c = 2", positive, partial(losses.power, c=2), lambda t: t**2 / 2),
        ]
        for level in (0.01, 0.05, 0.5)
    ]
    errors = mixture_figure(exponential + homogeneous, out / "figure01.png")
    errors += mixture_figure(quantiles, out / "figure02.png")
    print(f"Figures 1 and 2: no mixture is off by more than {max(x for _, x in errors):.0e}.")


def closed_forms(out: Path, n: int = 1_000_000) -> None:
    figure, axes = panels(3, 2)
    rows = []
    for (left, right), name in zip(axes, SCENARIOS, strict=True):
        coefficients = scenario_coefficients(name)
        b, c, y = np.array(linear_forecasts(jax.random.key(0), n, coefficients), float)
        for ax, label, exact, loss, reach in (
            (left, "a", exponential_difference, jm.losses.exponential_bregman, 1),
            (right, "threshold", extremal_difference, jm.losses.extremal_expectile, 5),
        ):
            line, points = np.linspace(-reach, reach, 400), np.linspace(-reach, reach, 40)
            gaps = (loss(b, y, x) - loss(c, y, x) for x in points)
            mean, error = np.array([(gap.mean(), gap.std() / n**0.5) for gap in gaps]).T
            ax.axhline(0, color="grey", linewidth=0.8)
            ax.plot(line, exact(coefficients, line), label="closed form")
            ax.plot(points, mean, ".", label=f"mean of {n:,} draws")
            ax.set(title=name, xlabel=label, ylabel=f"{exact.__name__.replace('_', ' loss ')}")
            distance = np.abs(mean - exact(coefficients, points))
            rows.append((name, label, distance.max(), (distance / np.maximum(error, 1e-5)).max()))
    axes[0, 0].legend(frameon=False)
    figure.savefig(out / "figure03.png", dpi=120)
    columns = ["scenario", "over", "largest_distance", "in_standard_errors"]
    show(
        "Figure 3: simulation against the closed forms",
        pd.DataFrame(rows, columns=columns),
        out / "figure03.csv",
    )


def main(out: Path) -> None:
    mixtures(out)
    with jax.enable_x64(True):
        closed_forms(out)


if __name__ == "__main__":
    run(main)
