"""Running a study: whole, as one shard, or on Slurm."""

import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxmurphy._utils.checks import require_count, require_flag, require_progress, require_type
from jaxmurphy._utils.filesystem import remove_file, write_csv
from jaxmurphy._utils.formatting import short_repr
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy._utils.type_aliases import FilePath, Progress
from jaxmurphy.errors import InputError
from jaxmurphy.messages.study_messages import study_fits_unconverged
from jaxmurphy.simulation.batches import Batch, run_batches
from jaxmurphy.simulation.config import Config, read_config
from jaxmurphy.simulation.folder import Folder
from jaxmurphy.simulation.plan import Plan, make_plan
from jaxmurphy.simulation.slurm import Queue, read_array_limit, require_slurm
from jaxmurphy.simulation.submission import prepare_submission
from jaxmurphy.simulation.summaries import make_tables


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

    A study draws forecasts and outcomes many times over, tests them each time, and counts how often
    each test rejects. Each such repeat is a replication. The replications can be split into shares,
    called shards, for separate processes to run.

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
        raise InputError(f"shard must be a pair such as (3, 20), got {short_repr(shard)}.")
    source = config if isinstance(config, Mapping) else Path(config)
    settings = read_config(source, replications)
    design_folders = [Path.cwd()]
    if isinstance(source, Path):
        design_folders.insert(0, source.resolve().parent)
    if slurm and shard:
        raise InputError("Slurm runs every shard, so it takes no shard of its own.")
    if slurm:
        return _run_on_slurm(settings, design_folders, Path(out), progress)
    shard_number, shard_count = shard or (1, 1)
    require_count("the number of shards", shard_count)
    if shard_number not in range(1, shard_count + 1):
        raise InputError(f"shards count from 1 to {shard_count}, got {shard_number}.")
    return run_shard(settings, design_folders, Path(out), shard_count, shard_number, progress)


def run_shard(
    config: Config,
    design_folders: list[Path],
    out: Path,
    shard_count: int,
    shard: int,
    progress: Progress | None = None,
) -> pd.DataFrame | None:
    """Run one share (a shard) of a Monte Carlo simulation, and save its results in `out`.

    The simulation's repeats are run in batches, which are dealt in turn to `shard_count` shards.
    Batches that are saved already are skipped.

    Args:
        config: the simulation's settings.
        design_folders: where to look for the module of a user's own simulating function.
        out: the folder of results, which all shards share.
        shard_count: the number of all shards.
        shard: the one to run, counting from 1.
        progress: called with how many of this shard's missing repeats are done, and their total.

    Returns:
        The table of rejection rates if every shard has now finished, and otherwise None.
    """
    folder = _open_folder(config, design_folders, out)
    batch_size = folder.plan.batch_size
    missing_batches = np.unique(folder.find_missing() // batch_size)
    starts = batch_size * missing_batches[missing_batches % shard_count == shard - 1]
    done, total = 0, int(np.minimum(batch_size, config.replications - starts).sum())
    if total:
        if progress:
            progress(done, total)
        for batch in run_batches(folder.plan, starts.tolist()):
            folder.save_batch(batch)
            done += len(batch.replications)
            if progress:
                progress(done, total)
    return _write_tables_if_done(folder)


def _run_on_slurm(
    config: Config, design_folders: list[Path], out: Path, progress: Progress | None
) -> pd.DataFrame | None:
    """Run the unfinished part of a simulation as a Slurm job, and wait for that job to end.

    Return the table of rejection rates, or None if the folder `out` still lacks some results.
    `design_folders` is where to look for the module of a user's own simulating function.

    If the folder already has a job, wait for that one. Then submit another only if results are
    still missing, and that job is not known to have been for all of them.
    """
    require_slurm()
    folder = _open_folder(config, design_folders, out)
    logs = out.resolve() / "slurm"
    total = len(folder.find_missing())
    queue = Queue(logs, config.slurm)

    def report_progress() -> None:
        """Tell `progress` how many of the repeats that were missing at the start are now saved."""
        if progress:
            progress(total - len(folder.find_unlisted()), total)

    missing = folder.find_missing()
    while missing.size:
        folder.withdraw_tables()  # a job for fewer replications has written its own
        job, submitted = queue.find_current_job(), None
        if job is None:
            shards, count = _choose_shards(missing // folder.plan.batch_size, config.slurm.shards)
            arguments = prepare_submission(config, design_folders, logs, shards, count)
            submitted = queue.submit(arguments)
            job = queue.find_current_job() or submitted  # another run's may have come first
        if job == submitted:
            queue.record_job(job, config.replications)
        verb = "Submitted" if job == submitted else "Attached to"
        queue.follow_job(job, f"{verb} Slurm job {job}.", report_progress)
        report_progress()
        if job == submitted or queue.job_covers(job, config.replications):
            break
        missing = folder.find_missing()
    return _write_tables_if_done(folder)


def _choose_shards(batches: np.ndarray, shard_count: int) -> tuple[list[int], int]:
    """Decide which shares of a simulation (shards) need a task in a Slurm job array.

    `batches` holds the numbers of the unfinished batches of work, and batch b belongs to shard `b %
    shard_count + 1`. Return the shards that have any of them, and the number of all shards. That
    number is `shard_count`, unless one job array cannot hold the shards that have work. Then it is
    the cluster's limit. Raise if the cluster allows no arrays.
    """
    limit = read_array_limit()
    if limit == 0:
        raise InputError("this cluster allows no job arrays. Submit a job for each --shard I/N.")
    if limit and len(np.unique(batches % shard_count)) > limit:
        print(f"An array holds {limit:,} tasks here, so they share the work.", file=sys.stderr)
        shard_count = limit
    return (np.unique(batches % shard_count) + 1).tolist(), shard_count


def _open_folder(config: Config, design_folders: list[Path], out: Path) -> Folder:
    """Open or create `out`, the folder for the results of the simulation in `config`.

    If the simulation is unfinished, any CSV tables there are out of date, and are deleted.
    `design_folders` is where to look for the module of a user's own simulating function.
    """
    folder = Folder(out, make_plan(config, design_folders))
    if folder.find_missing().size:
        folder.withdraw_tables()
    return folder


def _write_tables_if_done(folder: Folder) -> pd.DataFrame | None:
    """Write a finished simulation's CSV tables into its folder, and return its rejection rates.

    If any of its results are still missing, write nothing and return None.
    """
    if folder.find_missing().size:
        return None
    results = folder.merge_batches()
    tables = make_tables(folder.plan, results)
    if "size_power.csv" not in tables:
        remove_file(folder.path / "size_power.csv")
    for name, table in tables.items():
        write_csv(folder.path / name, table)
    _warn_of_unconverged_fits(folder.plan, results)
    return tables["rejection_rates.csv"]


def _warn_of_unconverged_fits(plan: Plan, results: Batch) -> None:
    """Warn about each simulated competitor whose model fits, such as GARCH's, did not all converge.

    Only the fits at the largest sample size are counted.
    """
    for number, name in enumerate(plan.competitors):
        failures = results.unconverged[:, -1, :, number]  # by replication and level
        if failures.any():
            warn(study_fits_unconverged(name, int(failures.sum()), failures.size * plan.sizes[-1]))
