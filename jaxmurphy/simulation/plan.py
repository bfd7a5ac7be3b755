"""A config joined with its design: every default settled, and every name checked."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxmurphy._utils.formatting import describe_unknown_name
from jaxmurphy._utils.memory import require_memory
from jaxmurphy.core.statistic_registry import NamedStatistic, ResamplingOptions, statistic_named
from jaxmurphy.errors import InputError
from jaxmurphy.simulation.config import Config
from jaxmurphy.simulation.designs import BUILT_IN, Design, SeriesByCompetitor

PAPER_LEVELS = [0.01, 0.05, 0.5]


@contextmanager
def pinned_settings() -> Iterator[None]:
    """Turn on JAX's 64-bit mode and its partitionable random generator, within a `with` block.

    A seed then gives the same simulated data, however the user has configured JAX.
    """
    with jax.enable_x64(True), jax.threefry_partitionable(True):
        yield


@dataclass(frozen=True)
class Plan:
    """All that is needed to run a Monte Carlo simulation, with every default settled.

    `config` holds the user's settings, and `design` the function that simulates the data. The
    results are arrays with four axes, each in sorted order: the repeat of the simulation, the
    sample size, the quantile or expectile level, and the competing forecast.
    """

    config: Config
    design: Design
    shown: list[str]  # the competitors in the tables, in the config's or the design's order
    competitors: list[str]  # those, and the null competitor
    null_competitor: str | None  # one for which H0 holds, whose p-values give size-adjusted power
    levels: list[float]
    sizes: list[int]  # the values of n
    statistics: list[NamedStatistic]
    functional: str  # "expectile" or "quantile"

    @property
    def identity(self) -> dict[str, Any]:
        """The settings that decide the p-values, by name.

        Saved results are reused only by a run in which all of these are the same.
        """
        keys = {"design", "resamples", "block_length", "contact_set", "seed"}
        return self.config.model_dump(include=keys) | {
            "competitors": self.competitors,
            "levels": self.levels,
            "n": self.sizes,
            "statistics": [statistic.name for statistic in self.statistics],
            "functional": self.functional,
        }

    @property
    def batch_size(self) -> int:
        """How many repeats of the simulation are run together, and saved in one file.

        Unless the config says, that is 20, or fewer if each repeat has very many rows of data. It
        is never more than the number of all repeats.
        """
        rows_each = len(self.levels) * len(self.competitors) * sum(self.sizes)
        wanted = self.config.batch_size or min(max(2**22 // rows_each, 1), 20)
        return min(wanted, self.config.replications)

    @property
    def resampling(self) -> ResamplingOptions:
        """The number of resamples, the block length and `contact_set`, which all tests share."""
        config = self.config
        return ResamplingOptions(config.resamples, config.block_length, config.contact_set)


def make_plan(config: Config, folders: list[Path]) -> Plan:
    """Turn a simulation's config into a `Plan`, with its names checked and its defaults filled in.

    The config names a design, which is the function that simulates the data. The defaults for the
    levels and the competitors depend on it. `folders` are searched for the module of a user's own
    design, after those that Python searches anyway. Raise if the settings do not suit the design or
    each other, or if the simulation cannot fit in memory.
    """
    design = _find_design(config.design, folders)
    if design.functional and config.functional not in (None, design.functional):
        raise InputError(
            f'design "{config.design}" is for "{design.functional}", not "{config.functional}".'
        )
    levels = config.levels or ([0.5] if design.mean_only else PAPER_LEVELS)
    if design.mean_only and levels != [0.5]:
        raise InputError(
            f'design "{config.design}" forecasts the mean: its only level is 0.5, got {levels}.'
        )
    statistics = [statistic_named(name) for name in sorted(config.statistics)]
    for statistic in statistics:
        statistic.check_options(contact_set=config.contact_set)
    if config.block_length > min(config.n):
        raise InputError(
            f"block_length must not exceed the smallest n, {min(config.n)}, "
            f"got {config.block_length:g}."
        )

    offered = _list_competitors(config, design, levels[0])
    shown = config.competitors or offered
    null_competitor = config.null_competitor or ("equal_noise" if "equal_noise" in shown else None)
    competitors = sorted({*shown, null_competitor} if null_competitor else shown)
    for name in competitors:
        if name not in offered:
            raise InputError(
                f'design "{config.design}": {describe_unknown_name("competitor", name, offered)}'
            )
    plan = Plan(
        config=config,
        design=design,
        shown=shown,
        competitors=competitors,
        null_competitor=null_competitor,
        levels=sorted(levels),
        sizes=sorted(config.n),
        statistics=statistics,
        functional=design.functional or config.functional or "expectile",
    )
    _require_room(plan)
    return plan


def _list_competitors(config: Config, design: Design, level: float) -> list[str]:
    """Return the names of the competing forecasts that `design` simulates, in its own order.

    JAX only traces the design's function, at this quantile or expectile `level`, so no data are
    drawn.
    """
    names: list[str] = []

    def record_names(key: jax.Array) -> None:
        """Call the simulating function, and add the names of its competitors to `names`."""
        names.extend(call_design(config.design, design, key, min(config.n), level))

    with pinned_settings():
        jax.eval_shape(record_names, jax.random.key(0))
    return names


def _require_room(plan: Plan) -> None:
    """Raise if the planned simulation would need more memory than the host or the device has.

    The estimate is rough. In it, `settings` counts the pairs of a level and a competitor.
    """
    settings = len(plan.levels) * len(plan.competitors)
    batch_bytes = 100 * settings * plan.batch_size * sum(plan.sizes)
    table_bytes = 500 * settings * len(plan.sizes) * plan.config.replications
    resample_bytes = 50 * settings * plan.config.resamples
    require_memory(
        batch_bytes + table_bytes + resample_bytes + 3000 * max(plan.sizes),
        "this study",
        on_device=batch_bytes + 1000 * max(plan.sizes),
    )


def _find_design(name: str, folders: list[Path]) -> Design:
    """Return the design (the function that simulates data) that has this name.

    The name is that of a built-in design, or else "module:function" for a user's own, which is
    imported. For that import, the `folders` are added to the end of `sys.path`, and stay there.
    """
    if name in BUILT_IN:
        return BUILT_IN[name]
    module_name, _, function_name = name.partition(":")
    if not (module_name and function_name):
        raise InputError(
            f'{describe_unknown_name("design", name, BUILT_IN)} Or name yours as "module:function".'
        )
    sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]
    try:
        module = import_module(module_name)
    except Exception as error:
        raise InputError(f'cannot import design "{name}": {_describe_error(error)}') from error
    function = getattr(module, function_name, None)
    if not callable(function):
        choices = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(
            f'module "{module_name}": {describe_unknown_name("function", function_name, choices)}'
        )
    return Design(function)


def call_design(
    name: str, design: Design, key: jax.Array, n: int, level: float
) -> SeriesByCompetitor:
    """Simulate `n` periods with the function in `design`, and check what it returns.

    That must be a dict from each competing forecast's name to three series of length `n`: the
    benchmark, the competitor and the outcome. A fourth may say which model fits converged. `level`
    is the level of the quantile or expectile. If the function fails or returns anything else, raise
    an error that calls it by `name`.
    """
    try:
        by_competitor = design.function(key, n, level)
    except Exception as error:
        raise InputError(
            f'design "{name}" failed at n = {n}, level {level:g}: {_describe_error(error)}'
        ) from error
    if not isinstance(by_competitor, dict) or set(map(type, by_competitor)) != {str}:
        raise InputError(f'design "{name}" must return a dict with a name for each competitor.')
    for competitor, series in by_competitor.items():
        shapes = [np.shape(x) for x in series] if isinstance(series, tuple | list) else "no tuple"
        if shapes not in ([(n,)] * 3, [(n,)] * 4):
            raise InputError(
                f'design "{name}" must give (benchmark, competitor, outcome) of shape ({n},), '
                f'but for "{competitor}" gave {shapes} in replication 1 and every other.'
            )
    return by_competitor


def _describe_error(error: Exception) -> str:
    """Describe an error in a user's code in one line: its type, its message, its file and line."""
    frames = traceback.extract_tb(error.__traceback__)[1:]  # the first is this module's
    user_frames = [frame for frame in frames if "importlib" not in frame.filename]
    first_line, _, _ = str(error).partition("\n")
    description = f"{type(error).__name__}: {first_line}"
    if not user_frames:
        return description
    return f"{description} ({Path(user_frames[0].filename).name}, line {user_frames[0].lineno})"
