"""Running a study: whole, as one shard, or on Slurm."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_count, require_flag, require_progress, require_type
from jaxmurphy._utils.filesystem import remove, write_csv
from jaxmurphy._utils.formatting import brief
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.type_aliases import FilePath, Progress
from jaxmurphy.errors import InputError
from jaxmurphy.messages.study_messages import study_fits_unconverged
from jaxmurphy.simulation.batches import run_batches
from jaxmurphy.simulation.config import Config, read_config
from jaxmurphy.simulation.folder import Folder
from jaxmurphy.simulation.plan import make_plan
from jaxmurphy.simulation.slurm import Queue, largest_array, require_slurm
from jaxmurphy.simulation.submission import prepare
from jaxmurphy.simulation.summaries import tables


def simulate(
    config: FilePath | Mapping[str, Any],
    out: FilePath,
    *,
    replications: int | None = None,
    shard: tuple[int, int] | None = None,
    slurm: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame | None:
    """Run whatever is missing of a Monte Carlo study, and keep its results in the folder `out`.

    Args:
        config: a TOML file, or a dict with the same keys.
        out: the study's folder. It is made if need be, and resumed if it holds this study.
        replications: in place of the config's. Raising it extends a study.
        shard: (i, n) runs the i-th of n shares of the work, counting from 1.
        slurm: submit the shards to Slurm as the config's `[slurm]` says, or attach to the job
            that this folder already has, and wait. The job's id is printed on standard error.
        progress: called with the number of replications done and their total.

    Returns:
        The rejection rates, as in `rejection_rates.csv`, or None while any replication is
        missing: other shards have yet to finish, or a Slurm job failed.

    Raises:
        InputError: if an argument, the config or the design cannot be used; if `out` holds
            another study or cannot be written; or if Slurm is absent, refuses the job, or does
            not answer for `patience_minutes`.

    >>> from tempfile import TemporaryDirectory
    >>> study = {"design": "q1", "competitors": ["no_signal"], "levels": [0.5], "n": [100]}
    >>> with TemporaryDirectory() as out:
    ...     rates = simulate(study, out, replications=10)
    >>> rates.loc[:1, ["competitor", "test", "significance", "rate"]]
      competitor       test  significance  rate
    0  no_signal  dominance          0.01   0.0
    1  no_signal  dominance          0.05   0.0
    """
    require_type("config", config, Mapping | str | os.PathLike, "a path or a dict")
    require_type("out", out, str | os.PathLike, "a path")
    require_flag("slurm", slurm)
    require_progress(progress)
    if shard is not None and np.shape(np.array(shard, object)) != (2,):
        raise InputError(f"shard must be a pair such as (3, 20), got {brief(shard)}.")
    source = config if isinstance(config, Mapping) else Path(config)
    settings = read_config(source, replications)
    modules = [*([source.resolve().parent] if isinstance(source, Path) else []), Path.cwd()]
    if slurm and shard:
        raise InputError("Slurm runs every shard, so it takes no shard of its own.")
    if slurm:
        return _submit(settings, modules, Path(out), progress)
    index, count = shard or (1, 1)
    require_count("the number of shards", count)
    if index not in range(1, count + 1):
        raise InputError(f"shards count from 1 to {count}, got {index}.")
    return run_shard(settings, modules, Path(out), count, index, progress)


def run_shard(
    config: Config,
    modules: list[Path],
    out: Path,
    shards: int,
    shard: int,
    progress: Progress | None = None,
) -> pd.DataFrame | None:
    """Run what is missing of one shard. `modules` are the folders that may hold the design."""
    folder = _open(config, modules, out)
    size = folder.plan.batch_size
    batches = np.unique(folder.missing() // size)
    starts = size * batches[batches % shards == shard - 1]
    done, total = 0, int(np.minimum(size, config.replications - starts).sum())
    if total:
        if progress:
            progress(done, total)
        for batch in run_batches(folder.plan, starts.tolist()):
            folder.add(batch)
            done += len(batch.replications)
            if progress:
                progress(done, total)
    return _conclude(folder)


def _submit(
    config: Config, modules: list[Path], out: Path, progress: Progress | None
) -> pd.DataFrame | None:
    require_slurm()
    folder = _open(config, modules, out)
    logs, missing = out.resolve() / "slurm", folder.missing()
    queue = Queue(logs, config.slurm)

    def waiting() -> None:
        if progress:
            progress(len(missing) - len(folder.unlisted()), len(missing))

    while (left := folder.missing()).size:
        folder.withdraw_tables()  # a job for fewer replications has written its own
        job, submitted = queue.current(), None
        if job is None:
            shards, count = _share(left // folder.plan.batch_size, config.slurm.shards)
            submitted = queue.submit(prepare(config, modules, logs, shards, count))
            job = queue.current() or submitted
        if job == submitted:
            queue.record(job, config.replications)
        verb = "Submitted" if job == submitted else "Attached to"
        queue.follow(job, f"{verb} Slurm job {job}.", waiting)
        waiting()
        if job == submitted or queue.covers(job, config.replications):
            break
    return _conclude(folder)


def _share(batches: np.ndarray, count: int) -> tuple[list[int], int]:
    """The shards that have work, and out of how many: fewer if one array cannot hold them."""
    limit = largest_array()
    if limit == 0:
        raise InputError("this cluster allows no job arrays. Submit a job for each --shard I/N.")
    if limit and len(np.unique(batches % count)) > limit:
        print(f"An array holds {limit:,} tasks here, so they share the work.", file=sys.stderr)
        count = limit
    return (np.unique(batches % count) + 1).tolist(), count


def _open(config: Config, modules: list[Path], out: Path) -> Folder:
    folder = Folder(out, make_plan(config, modules))
    if folder.missing().size:
        folder.withdraw_tables()
    return folder


def _conclude(folder: Folder) -> pd.DataFrame | None:
    if folder.missing().size:
        return None
    results = folder.whole()
    found = tables(folder.plan, results)
    if "size_power.csv" not in found:
        remove(folder.path / "size_power.csv")
    for name, table in found.items():
        write_csv(folder.path / name, table)
    for name, failures in zip(folder.plan.competitors, results.unconverged[:, -1].T, strict=True):
        if failures.any():
            fits = failures.size * folder.plan.sizes[-1]
            warn(study_fits_unconverged(name, int(failures.sum()), fits))
    return found["rejection_rates.csv"]
