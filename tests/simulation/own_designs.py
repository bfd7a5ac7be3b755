"""Designs as a user would write them."""

import jax
import jax.numpy as jnp

NOISE = 1.0


def noisy(key, n, level):
    signal, error, first, second = jax.random.normal(key, (4, n), jnp.float64)
    benchmark, outcome = signal + NOISE * first, signal + error
    return {
        "equal_noise": (benchmark, signal + NOISE * second, outcome),
        "=1+1": (benchmark, signal, outcome, jnp.arange(n) > 1),
    }


def short(key, n, level):
    return {"mine": (jnp.zeros(n), jnp.zeros(n - 1), jnp.zeros(n))}


def sometimes_nan(key, n, level):
    y = jax.random.normal(key, (n,))
    return {"mine": (y, jnp.where(y[0] > 0.5, jnp.nan, 0 * y), y)}


def broken(key, n, level):
    return {"mine": n.missing}
