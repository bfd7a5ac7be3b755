"""`model_confidence_set`: which models cannot be told from the best, given a table of losses."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_choice
from jaxmurphy._utils.formatting import counted, percent
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.jit import compiled
from jaxmurphy._utils.later import Later
from jaxmurphy._utils.type_aliases import BlockLength, Frame, Key, NanPolicy, Series
from jaxmurphy.cases.containers import align_by_index, as_vector, refuse_tracers, split_columns
from jaxmurphy.cases.from_arrays import require_one_length
from jaxmurphy.cases.provenance import ColumnSource, RowLocations
from jaxmurphy.cases.validation import FEW_PERIODS
from jaxmurphy.core.model_confidence import eliminate_by_losses
from jaxmurphy.errors import InputError
from jaxmurphy.inference.choose_scheme import block_length_of, choose_scheme
from jaxmurphy.inference.evidence import check_enough_resamples
from jaxmurphy.inference.method import Method
from jaxmurphy.inference.results import Result
from jaxmurphy.messages.case_messages import few_periods, missing_values_omitted

# The repr lists at most this many models.
MOST_SHOWN = 30

# The automatic block length is a mean over at most this many loss differentials.
MOST_DIFFERENTIALS = 10

_eliminate_by_losses = compiled(meets_nan=False)(eliminate_by_losses)


@dataclass(frozen=True, eq=False, repr=False)
class ModelConfidenceSetResult(Result):
    """The result of `model_confidence_set`.

    Attributes:
        pvalues: each model's p-value, by its name, in the order of the columns.
        included: the names of the models whose p-value exceeds `significance`, in that order.
        mean_loss: each model's mean loss, by its name, in that order.
        significance, n_resamples: as they were given.
        block_length: the one that was given or chosen.
        n: the number of periods that were used.
        n_omitted: the number of rows that were left out for a missing or infinite value.

    >>> model_confidence_set({"a": [1, 2] * 20, "b": [2, 1] * 20, "c": [5, 6] * 20}, block_length=2)
    Model confidence set at 95% confidence: 2 of 3 models, n = 40
    1,999 resamples with mean block length 2
    model  mean loss  p-value
    a            1.5        1  included
    b            1.5        1  included
    c            5.5   0.0005
    """

    pvalues: pd.Series
    included: list[Hashable]
    mean_loss: pd.Series
    significance: float
    n_resamples: int
    block_length: float | None
    n: int
    n_omitted: int

    def lines(self) -> list[str]:
        """Return the lines of the repr: a heading, and the models from the highest p-value down."""
        pvalues, mean_loss = self.pvalues.to_numpy(), self.mean_loss.to_numpy()
        shown = np.lexsort((mean_loss, -pvalues))[:MOST_SHOWN]
        names = [str(name) for name in self.pvalues.index[shown]]
        width = max(len(name) for name in ["model", *names])
        lines = [
            f"Model confidence set at {percent(1 - self.significance)} confidence: "
            f"{len(self.included):,} of {counted(len(pvalues), 'model')}, n = {self.n:,}",
            f"{counted(self.n_resamples, 'resample')} with mean block length "
            f"{self.block_length:.3g}",
            f"{'model':{width}}  mean loss  p-value",
        ]
        for name, loss, pvalue in zip(names, mean_loss[shown], pvalues[shown], strict=True):
            mark = "  included" if pvalue > self.significance else ""
            lines.append(f"{name:{width}} {loss:10.4g} {pvalue:8.4g}{mark}")
        if len(pvalues) > len(shown):
            lines.append(f"and {len(pvalues) - len(shown):,} more")
        return lines


def model_confidence_set(
    losses: Frame | Series | Mapping[Any, Series],
    *,
    significance: float = 0.05,
    n_resamples: int = 1999,
    block_length: BlockLength = "auto",
    horizon: int = 1,
    key: Key = 0,
    nan_policy: NanPolicy = "raise",
) -> ModelConfidenceSetResult:
    """Find the models that cannot be told from the best (Hansen, Lunde and Nason, 2011).

    In large samples the set holds every model of least expected loss, with a probability of at
    least 1 − `significance`. It uses the range statistic T_R and the stationary bootstrap.

    Args:
        losses: a table of pandas, polars or Arrow, a dict or an array. It has a column for each
            model and no others, and a row for each period in time order. Lower is better. The
            columns of an array are named 0, 1 and so on.
        significance: a model is included if its p-value exceeds this.
        n_resamples: the number of resamples.
        block_length: their mean block length. "auto" takes Politis and White's, averaged over the
            loss differences of up to ten pairs of models that are neighbours in mean loss.
        horizon: how many periods ahead the forecasts are. An automatic block is at least as long.
        key: a seed or a JAX key for the resamples.
        nan_policy: "raise", or "omit" to leave out every row with a missing or infinite value.

    Returns:
        Each model's p-value, and the names of those in the set.

    Raises:
        InputError: if a loss is missing or is not a number, the columns differ in length or have
            fewer than 2 rows, or an option is out of range.

    >>> import jaxmurphy as jm
    >>> variance = np.exp(np.random.default_rng(0).normal(size=500))
    >>> realised = variance * np.random.default_rng(1).chisquare(5, 500) / 5
    >>> forecasts = {"right": variance, "flat": variance.mean(), "low": variance / 2}
    >>> losses = {name: jm.losses.qlike(x, realised) for name, x in forecasts.items()}
    >>> jm.model_confidence_set(losses).included
    ['right']
    """
    method = Method(
        n_resamples=n_resamples,
        block_length=block_length,
        horizon=horizon,
        key=key,
        significance=significance,
    )
    names, by_model, n_omitted = _read_losses(losses, nan_policy)
    n, mean_loss = by_model.shape[1], by_model.mean(axis=1)
    bootstrap = choose_scheme(method, n, _subtract_neighbours(by_model, mean_loss))
    if n < FEW_PERIODS:
        warn(few_periods(n, FEW_PERIODS))
    for warning in check_enough_resamples(method.n_resamples, method.significance):
        warn(warning)

    padded = np.pad(by_model.T, ((0, bootstrap.capacity - n), (0, 0)))
    with jax.enable_x64(True):
        pvalues = np.asarray(_eliminate_by_losses(padded, bootstrap))
    index = pd.Index(names, name="model", tupleize_cols=False)
    return ModelConfidenceSetResult(
        # A result hands out copies of its `Later` fields, so that an edit cannot change its repr.
        pvalues=Later(_label_values, pvalues, index, "pvalue"),
        included=[names[number] for number in np.flatnonzero(pvalues > method.significance)],
        mean_loss=Later(_label_values, mean_loss, index, "mean_loss"),
        significance=method.significance,
        n_resamples=int(n_resamples),
        block_length=block_length_of(bootstrap),
        n=n,
        n_omitted=n_omitted,
    )


def _read_losses(losses: Any, nan_policy: str) -> tuple[list[Hashable], np.ndarray, int]:
    """Check a user's table of losses, and convert it to float64.

    Return the models' names, their losses with shape (models, periods), and how many rows were left
    out. Columns that have an index are aligned by it.
    """
    require_choice("nan_policy", nan_policy, ["raise", "omit"])
    refuse_tracers(*(losses.values() if isinstance(losses, dict) else [losses]))
    if isinstance(losses, np.ndarray | jax.Array) and losses.ndim != 2:
        raise InputError(
            "losses must have a row for each period and a column for each model, "
            f"got shape {losses.shape}."
        )
    if isinstance(losses, np.ndarray):
        losses = dict(enumerate(losses.T))  # so that an error about a cell names its column
    columns = split_columns("losses", losses)
    aligned, index = align_by_index(
        {_name_column(name): values for name, values in columns.items()}
    )
    vectors: dict[Hashable, np.ndarray] = {
        label: as_vector(label, values) for label, values in aligned.items()
    }
    require_one_length(vectors)

    by_model = np.stack(list(vectors.values()))
    is_complete = np.isfinite(by_model).all(axis=0)
    n, n_omitted = int(is_complete.sum()), int((~is_complete).sum())
    if n_omitted and nan_policy == "raise":
        for label, values in vectors.items():
            _refuse_missing(str(label), values, index)
    if n < 2:
        of_all = f" complete of {len(is_complete):,}" if n_omitted else ""
        raise InputError(f"losses must have at least 2 rows, got {n}{of_all}.")
    if n_omitted:
        warn(missing_values_omitted(n_omitted))
        by_model = by_model[:, is_complete]
    return list(columns), by_model, n_omitted


def _name_column(name: Hashable) -> str:
    """Return what an error calls a column: `column "garch"`, or `column 2` in an array."""
    return f'column "{name}"' if isinstance(name, str) else f"column {name}"


def _refuse_missing(label: str, values: np.ndarray, index: pd.Index | None) -> None:
    """Raise if a column has a missing or infinite value, and name the first such row."""
    bad_rows = np.flatnonzero(~np.isfinite(values))
    if bad_rows.size:
        positions = np.arange(len(values))
        source = ColumnSource(label, RowLocations(positions, index=index), positions)
        raise source.make_missing_value_error(bad_rows[0], values[bad_rows[0]], len(bad_rows))


def _subtract_neighbours(by_model: np.ndarray, mean_loss: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the loss differentials of some pairs of models that are neighbours in mean loss.

    Neighbours are the closest contests. If there are more than `MOST_DIFFERENTIALS` such pairs,
    that many are taken, evenly from the best to the worst.
    """
    pairs = list(pairwise(np.argsort(mean_loss, kind="stable")))
    for place in np.linspace(0, len(pairs) - 1, min(len(pairs), MOST_DIFFERENTIALS)):
        better, worse = pairs[round(place)]
        yield by_model[worse] - by_model[better]


def _label_values(values: np.ndarray, models: pd.Index, name: str) -> pd.Series:
    """Return a value for each model as a Series with this name."""
    return pd.Series(values, models, name=name)
