"""The model confidence set in plain NumPy, step by step as Hansen, Lunde and Nason state it."""

from functools import cache

import jax
import numpy as np

import jaxmurphy as jm


@cache
def resampled_rows(seed, n, n_resamples, block_length):
    """The row numbers of each resample that the package draws from this seed."""

    def draw(number):
        key = jax.random.fold_in(jax.random.key(seed), number)
        return jm.core.stationary_indices(key, n, block_length)

    return np.asarray(jax.vmap(draw)(np.arange(n_resamples)))


def pvalues_of_pairs(differences, deviations):
    """From mean differences (K, K), and how far they move in each resample, (resamples, K, K)."""
    errors = np.sqrt(np.mean(deviations**2, axis=0))
    errors[errors == 0] = np.inf
    remaining, pvalues, highest = list(range(len(differences))), np.ones(len(differences)), 0
    while len(remaining) > 1:
        rows, columns = np.ix_(remaining, remaining)
        t_ratios = (differences / errors)[rows, columns]
        resampled = np.abs(deviations / errors)[:, rows, columns].max(axis=(1, 2))
        reaching = np.sum(resampled >= t_ratios.max() - 1e-10)
        highest = max(highest, (1 + reaching) / (1 + len(resampled)))
        pvalues[remaining.pop(t_ratios.max(axis=1).argmax())] = highest
    return pvalues


def pvalues_of_losses(losses, rows):
    """From losses of shape (n, K), and the row numbers of each resample."""
    gaps = losses[:, :, None] - losses[:, None, :]
    resampled = np.array([gaps[resample].mean(axis=0) for resample in rows])
    return pvalues_of_pairs(gaps.mean(axis=0), resampled - gaps.mean(axis=0))


def close_losses(seed, n=120, models=6):
    """Skewed losses with a common part, of uneven spread, whose means are hard to tell apart."""
    rng = np.random.default_rng(seed)
    own_parts = (rng.exponential(size=(n, models)) - 1) * rng.uniform(0.5, 2, models)
    means = rng.permutation(models) * 4 / models / np.sqrt(n)
    return 3 + rng.exponential(size=(n, 1)) + own_parts + means
