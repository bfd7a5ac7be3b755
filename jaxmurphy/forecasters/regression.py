"""Rolling least squares, by Gram–Schmidt on each window.

Row t of `predictors` must be known before `outcome[t]`: lag them first. Every regression has an
intercept. A predictor that is collinear with earlier ones in a window is left out of that window.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from jaxmurphy._utils.arrays import as_jax_floats
from jaxmurphy._utils.checks import require_finite, require_fraction
from jaxmurphy.errors import InputError
from jaxmurphy.forecasters.windows import as_series, quantile_of_last_axis, stack_windows

MOST_SUBSET_PREDICTORS = 16


def rolling_ols(outcome: ArrayLike, predictors: ArrayLike, window: int) -> Array:
    """Return the least-squares forecast from an intercept and `predictors`.

    A predictor that is collinear with earlier ones in a window is left out of that window.

    Args:
        outcome: a series of length T, in time order.
        predictors: of shape (T,) or (T, k). Row t must be known before `outcome[t]`: lag them
            first.
        window: how many periods each forecast looks back.

    Returns:
        The T − window forecasts of `outcome[window:]`.

    Raises:
        InputError: if the data are not finite or do not match, or the window does not fit them.

    >>> rolling_ols([1, 3, 5, 0], [0, 1, 2, 10], window=3).round().tolist()
    [21.0]
    """
    forecasts, _ = regress(_stack_columns(outcome, predictors, window), window)
    return forecasts


def rolling_residual_quantile(
    outcome: ArrayLike, predictors: ArrayLike, window: int, level: float
) -> Array:
    """Return the sample quantile of each window's residuals.

    Add it to `rolling_ols` for a forecast of that quantile.

    Args:
        outcome, predictors, window: as in `rolling_ols`.
        level: the level of the quantile, such as 0.05.

    Returns:
        The T − window quantiles.

    Raises:
        InputError: as in `rolling_ols`, or if `level` is outside (0, 1).

    >>> rolling_residual_quantile([0, 3, 0, 9], [0, 1, 2, 3], window=3, level=0.5).round().tolist()
    [-1.0]
    """
    require_fraction("level", level)
    _, residuals = regress(_stack_columns(outcome, predictors, window), window)
    return quantile_of_last_axis(residuals, level)


def rolling_subset_ols(outcome: ArrayLike, predictors: ArrayLike, window: int) -> Array:
    """Return the least-squares forecasts from every subset of k predictors.

    Args:
        outcome, predictors, window: as in `rolling_ols`.

    Returns:
        An array of shape (T − window, 2ᵏ). Column s uses predictor j if bit j of s is set, so
        column 0 is the window's mean.

    Raises:
        InputError: as in `rolling_ols`, or if there are more than 16 predictors.

    >>> rolling_subset_ols([1, 3, 5, 0], [0, 1, 2, 10], window=3).round().tolist()
    [[3.0, 21.0]]
    """
    columns = _stack_columns(outcome, predictors, window)
    if columns.shape[1] > MOST_SUBSET_PREDICTORS + 1:
        raise InputError(
            f"all subsets take at most {MOST_SUBSET_PREDICTORS} predictors, "
            f"got {columns.shape[1] - 1}."
        )
    return _regress_on_all_subsets(columns, window)


def _stack_columns(outcome: ArrayLike, predictors: ArrayLike, window: int) -> Array:
    """Return a matrix of the predictors' columns and then the outcome, after checking them."""
    require_finite("predictors", predictors)
    y, x = as_jax_floats(as_series(outcome, window), predictors)
    if x.ndim not in (1, 2) or len(x) != len(y):
        raise InputError(f"predictors must have {len(y)} rows, as outcome has, got {x.shape}.")
    columns = jnp.column_stack([x, y])
    if window < columns.shape[1]:
        raise InputError(f"a window of {window} cannot fit {columns.shape[1]} coefficients.")
    return columns


def _centre_window(rows: Array) -> tuple[Array, Array, Array]:
    """Subtract each column's mean from a regression's data, which takes care of the intercept.

    `rows` holds the window to fit, and then the row to forecast. Its last column is the outcome.

    Returns:
        The window's centred columns, of shape (columns, window).
        The next row, centred alike. Its outcome is first set to zero, so that its residual, once
        the predictors are projected out, is minus the forecast.
        Each column's noise floor: a sum of squares at or below it is nothing but rounding.
    """
    columns = rows[:-1].T
    next_row = rows[-1].at[-1].set(0)
    means = columns.mean(axis=1)
    centred = columns - means[:, None]
    eps = jnp.finfo(rows.dtype).eps
    noise_floors = eps * jnp.sum(centred**2, axis=1) + (16 * eps) ** 2 * jnp.sum(columns**2, axis=1)
    return centred, next_row - means, noise_floors


def _project_out_first(columns: Array, next_row: Array, noise_floor: Array) -> tuple[Array, Array]:
    """Take one Gram–Schmidt step: regress the other columns on the first, and return the residuals.

    `columns` has shape (variables, observations). `next_row` is one more observation, which is not
    fitted. The same slopes give its residuals, which are returned too. If the first column's sum of
    squares is at most `noise_floor`, it is only rounding error. That column is then collinear with
    earlier ones, and is just dropped.
    """
    sum_of_squares = jnp.sum(columns[0] ** 2)
    cross_products = jnp.sum(columns[1:] * columns[:1], axis=1)
    is_collinear = sum_of_squares <= noise_floor
    slopes = jnp.where(is_collinear, 0, cross_products / jnp.where(is_collinear, 1, sum_of_squares))
    return columns[1:] - slopes[:, None] * columns[:1], next_row[1:] - slopes * next_row[0]


@jax.jit(static_argnames="window")
def regress(columns: Array, window: int) -> tuple[Array, Array]:
    """Regress the last column on an intercept and the other columns, in each rolling window.

    Returns:
        Each window's forecast for the row after it, and its residuals, of shape (windows, window).
    """

    def fit_window(rows: Array) -> tuple[Array, Array]:
        """Return the forecast and the residuals, from a window's rows and the row after them."""
        residuals, next_row, noise_floors = _centre_window(rows)
        for noise_floor in noise_floors[:-1]:
            residuals, next_row = _project_out_first(residuals, next_row, noise_floor)
        return -next_row[0], residuals[0]

    return jax.vmap(fit_window)(stack_windows(columns, window + 1, len(columns) - window))


@jax.jit(static_argnames="window")
def _regress_on_all_subsets(columns: Array, window: int) -> Array:
    """Forecast the last column by rolling least squares, on every subset of the k other columns.

    The result has a row for each window of `window` rows, and a column for each of the 2ᵏ subsets.
    """
    project_in_each_model = jax.vmap(_project_out_first, in_axes=(0, 0, None))

    def fit_window(start: Array) -> Array:
        """Fit each subset of predictors to the window at row `start`, and forecast the next row."""
        rows = lax.dynamic_slice_in_dim(columns, start, window + 1)
        centred, next_row, noise_floors = _centre_window(rows)
        # The triangular factor has the same inner products as the window, in only k + 1 rows.
        residuals = jnp.linalg.qr(centred.T, mode="r").T[None]
        next_rows = next_row[None]
        # The first axis is the models. Each predictor doubles them: without it, and then with it.
        for noise_floor in noise_floors[:-1]:
            projected, projected_next = project_in_each_model(residuals, next_rows, noise_floor)
            residuals = jnp.vstack([residuals[:, 1:], projected])
            next_rows = jnp.vstack([next_rows[:, 1:], projected_next])
        return -next_rows[:, 0]

    return lax.map(fit_window, jnp.arange(len(columns) - window))
