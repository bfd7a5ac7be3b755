"""Running shards as a Slurm job array, through submitit."""

import shutil
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxmurphy.errors import InputError
from jaxmurphy.simulation.config import Slurm


def require_slurm() -> Any:
    """The submitit module, if jobs can be submitted from this machine."""
    try:
        import submitit
    except ImportError:
        raise InputError('Slurm needs submitit: pip install ".[cluster]" in the project.') from None
    for command in "sbatch", "srun", "squeue":
        if not shutil.which(command):
            raise InputError(
                f"Slurm's {command} is not on the PATH. Is this a cluster's login node?"
            )
    return submitit


def run_array(
    job: Callable[[int], object],
    shards: list[int],
    resources: Slurm,
    logs: Path,
    waiting: Callable[[], None],
) -> None:
    """Run `job(shard)` for each shard, and call `waiting` now and then until all have ended.

    Many clusters keep no accounts for `sacct`, so the queue says when the jobs have ended, and
    only the result files say what they did.
    """
    submitit = require_slurm()
    executor = submitit.SlurmExecutor(folder=logs)
    executor.update_parameters(
        job_name="jaxmurphy",
        time=resources.minutes,
        partition=resources.partition,
        account=resources.account,
        cpus_per_task=resources.cpus,
        gpus_per_node=resources.gpus or None,
        mem=resources.memory_gb and f"{resources.memory_gb}G",
        array_parallelism=len(shards),
        setup=[f"export JAX_NUM_CPU_DEVICES={resources.cpus}"],
    )
    try:
        jobs = executor.map_array(job, shards)
    except submitit.core.utils.FailedJobError as error:
        raise InputError(f"Slurm refused the job: {' '.join(str(error).split())}") from None
    pause = 0.5
    while _queued(jobs[0].job_id.partition("_")[0]):
        waiting()
        time.sleep(pause := min(1.1 * pause, 30))


def _queued(job_id: str) -> bool:
    answer = subprocess.run(
        ["squeue", "--noheader", "--jobs", job_id], capture_output=True, text=True
    )
    # Slurm soon forgets a finished job. Any other failure is taken to be a busy controller.
    return (
        "Invalid job id" not in answer.stderr if answer.returncode else bool(answer.stdout.strip())
    )
