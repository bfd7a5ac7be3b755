"""Expected loss differences in the `bregman` design, from the paper's appendix 7.5.

Each takes the coefficients (c₁, b₁, c₂, b₂) and gives the benchmark's expected loss less the
competitor's. They correct the appendix, which swaps two terms and misprints two exponents.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array
from jax.scipy.stats import norm

from jaxmurphy.simulation.designs import TRUTH

GAMMA, BETA1, BETA2 = TRUTH


def extremal_difference(coefficients: Any, threshold: Any) -> Array:
    def gain(c: Any, b: Any, beta: float) -> Array:  # E[1{θ < X} (Y − θ)]
        z = (threshold - c) / b
        return (GAMMA - threshold) * norm.sf(z) + beta * norm.pdf(z)

    c1, b1, c2, b2 = coefficients
    return (gain(c2, b2, BETA2) - gain(c1, b1, BETA1)) / 2


def exponential_difference(coefficients: Any, a: Any) -> Array:
    """For the exponential Bregman loss, at any `a` but 0."""

    def gain(c: Any, b: Any, beta: float) -> Array:  # E[exp(aX) (1 + a (Y − X))] / a²
        return jnp.exp(a * c + (a * b) ** 2 / 2) * (1 + a * (GAMMA - c + a * b * (beta - b))) / a**2

    c1, b1, c2, b2 = coefficients
    return gain(c2, b2, BETA2) - gain(c1, b1, BETA1)
