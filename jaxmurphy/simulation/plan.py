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

from jaxmurphy._utils.formatting import unknown
from jaxmurphy._utils.memory import require_memory
from jaxmurphy.core.statistic_registry import NamedStatistic, ResamplingOptions, statistic_named
from jaxmurphy.errors import InputError
from jaxmurphy.simulation.config import Config
from jaxmurphy.simulation.designs import BUILT_IN, Design, Settings

PAPER_LEVELS = [0.01, 0.05, 0.5]


@contextmanager
def pinned_settings() -> Iterator[None]:
    """Fix those of JAX's settings that would change a design's draws."""
    with jax.enable_x64(True), jax.threefry_partitionable(True):
        yield


@dataclass(frozen=True)
class Plan:
    """Results are arrays over (replication, n, level, competitor), each in sorted order."""

    config: Config
    design: Design
    shown: list[str]  # the competitors in the tables, in the config's or the design's order
    competitors: list[str]  # those, and the null competitor
    null_competitor: str | None
    levels: list[float]
    sizes: list[int]
    statistics: list[NamedStatistic]
    functional: str

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides the p-values."""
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
        values = len(self.levels) * len(self.competitors) * sum(self.sizes)
        wanted = self.config.batch_size or min(max(2**22 // values, 1), 20)
        return min(wanted, self.config.replications)

    @property
    def resampling(self) -> ResamplingOptions:
        """The options with which every statistic is run."""
        config = self.config
        return ResamplingOptions(config.resamples, config.block_length, config.contact_set)

    def call_design(self, key: jax.Array, n: int, level: float) -> Settings:
        return call_design(self.config.design, self.design, key, n, level)


def make_plan(config: Config, folders: list[Path]) -> Plan:
    """`folders` are searched for a user's module, after those that Python searches anyway."""
    name, design = config.design, _find_design(config.design, folders)
    if design.functional and config.functional not in (None, design.functional):
        raise InputError(
            f'design "{name}" is for "{design.functional}", not "{config.functional}".'
        )
    levels = config.levels or ([0.5] if design.mean_only else PAPER_LEVELS)
    if design.mean_only and levels != [0.5]:
        raise InputError(
            f'design "{name}" forecasts the mean: its only level is 0.5, got {levels}.'
        )
    statistics = [statistic_named(statistic) for statistic in sorted(config.statistics)]
    for statistic in statistics:
        statistic.check_options(contact_set=config.contact_set)
    if config.block_length > min(config.n):
        raise InputError(
            f"block_length must not exceed the smallest n, {min(config.n)}, "
            f"got {config.block_length:g}."
        )

    names: list[str] = []
    with pinned_settings():
        jax.eval_shape(
            lambda key: names.extend(call_design(name, design, key, min(config.n), levels[0])),
            jax.random.key(0),
        )
    shown = config.competitors or names
    null = config.null_competitor or ("equal_noise" if "equal_noise" in shown else None)
    competitors = sorted({*shown, *([null] if null else [])})
    for competitor in competitors:
        if competitor not in names:
            raise InputError(f'design "{name}": {unknown("competitor", competitor, names)}')
    plan = Plan(
        config,
        design,
        shown,
        competitors,
        null,
        sorted(levels),
        sorted(config.n),
        statistics,
        design.functional or config.functional or "expectile",
    )
    cells = len(levels) * len(competitors)
    require_memory(
        cells * (100 * plan.batch_size * sum(config.n) + 500 * len(config.n) * config.replications)
        + 50 * cells * config.resamples
        + 3000 * max(config.n),
        "this study",
        on_device=100 * cells * plan.batch_size * sum(config.n) + 1000 * max(config.n),
    )
    return plan


def _find_design(name: str, folders: list[Path]) -> Design:
    if name in BUILT_IN:
        return BUILT_IN[name]
    module_name, _, function = name.partition(":")
    if not (module_name and function):
        raise InputError(f'{unknown("design", name, BUILT_IN)} Or name yours as "module:function".')
    sys.path += [str(folder) for folder in folders if str(folder) not in sys.path]
    try:
        module = import_module(module_name)
    except Exception as error:
        raise InputError(f'cannot import design "{name}": {_describe(error)}') from error
    if not callable(found := getattr(module, function, None)):
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(f'module "{module_name}": {unknown("function", function, functions)}')
    return Design(found)


def call_design(name: str, design: Design, key: jax.Array, n: int, level: float) -> Settings:
    """What the design returns, if that has the right form."""
    try:
        settings = design.function(key, n, level)
    except Exception as error:
        raise InputError(
            f'design "{name}" failed at n = {n}, level {level:g}: {_describe(error)}'
        ) from error
    if not isinstance(settings, dict) or not settings or set(map(type, settings)) != {str}:
        raise InputError(f'design "{name}" must return a dict with a name for each competitor.')
    for competitor, series in settings.items():
        shapes = [np.shape(x) for x in series] if isinstance(series, tuple | list) else "no tuple"
        if shapes not in ([(n,)] * 3, [(n,)] * 4):
            raise InputError(
                f'design "{name}" must give (benchmark, competitor, outcome) of shape ({n},), '
                f'but for "{competitor}" gave {shapes} in replication 1 and every other.'
            )
    return settings


def _describe(error: Exception) -> str:
    """An error in a user's code, in one line with its place."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    own = [frame for frame in frames if "importlib" not in frame.filename]
    place = f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
    return f"{type(error).__name__}: {str(error).partition(chr(10))[0]}{place}"
