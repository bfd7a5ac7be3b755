"""What sbatch is given: the options, the batch script, and the work of each task."""

import json
import os
import shlex
import sys
import uuid
from pathlib import Path

from jaxmurphy._utils.filesystem import make_folder, write_atomically
from jaxmurphy.errors import InputError
from jaxmurphy.simulation.config import Config, Slurm

# The shell takes the signal, as Python could not act on it in the middle of a long computation.
SCRIPT = """\
#!/bin/bash
trap 'jaxmurphy_late=1' USR1
export JAX_NUM_CPU_DEVICES={cpus}

{setup}

set +eu
task=${{SLURM_ARRAY_JOB_ID}}_$SLURM_ARRAY_TASK_ID  # SLURM_JOB_ID can stand for the whole array
progress={logs}/$task.progress
rm -f "$progress"
srun --ntasks=1 --cpus-per-task={cpus} --export=ALL \\
  {python} -u -m jaxmurphy.simulation.task {work} "$SLURM_ARRAY_TASK_ID" "$progress" &
step=$!

running() {{ kill -0 $step 2>/dev/null; }}
while running && [ -z "$jaxmurphy_late" ]; do sleep 1; done
if running && [ "${{SLURM_RESTART_COUNT:-0}}" -ge {requeues} ]; then
  echo "Time is nearly up, and the job may not be requeued again: requeues = {requeues}."
elif running; then
  echo "Time is nearly up. The job is requeued once this attempt has finished a batch."
  while running; do
    [ -e "$progress" ] && scontrol requeue "$task" && break
    sleep 2
  done
fi
wait $step
status=$?
rm -f "$progress"
exit $status
"""


def prepare_submission(
    config: Config, design_folders: list[Path], logs: Path, shards: list[int], shard_count: int
) -> list[str]:
    """Write the files that a simulation's Slurm job needs, and return the arguments for sbatch.

    The files are a Bash script, and a JSON file that tells each task what to run.

    Args:
        config: the simulation's settings.
        design_folders: where to look for the module of a user's own simulating function.
        logs: the folder for both files and for the tasks' logs. It is an absolute path, directly
            inside the folder of results.
        shards: which shares of the work to run, counting from 1. The job array has a task for each.
        shard_count: the number of shares into which the whole simulation is split.
    """
    if "\\" in str(logs):
        raise InputError(f"Slurm cannot write logs to a path with a backslash: {logs}.")
    make_folder(logs)
    script = logs / f"{uuid.uuid4().hex[:12]}.sh"
    work_file = script.with_suffix(".json")
    work = {
        "config": config.model_dump(),
        "modules": [str(folder) for folder in design_folders],
        "out": str(logs.parent),
        "shards": shards,
        "count": shard_count,
    }
    write_atomically(work_file, json.dumps(work).encode())
    text = SCRIPT.format(
        cpus=config.slurm.cpus,
        requeues=config.slurm.requeues,
        setup="\n".join(config.slurm.setup),
        logs=shlex.quote(str(logs)),
        python=shlex.quote(sys.executable),
        work=shlex.quote(str(work_file)),
    )
    write_atomically(script, os.fsencode(text))
    return [*_sbatch_arguments(config.slurm, logs, len(shards)), str(script)]


def _sbatch_arguments(settings: Slurm, logs: Path, tasks: int) -> list[str]:
    """Return sbatch's options for an array of this many tasks, with the user's own added.

    An option of None or False is left out. They are arguments, and not lines of the script, so no
    shell reads them.
    """
    options = {
        "array": f"0-{tasks - 1}",
        "output": f"{str(logs).replace('%', '%%')}/%A_%a.log",
        "open-mode": "append",
        "ignore-pbs": True,
        "nodes": 1,
        "ntasks": 1,
        "cpus-per-task": settings.cpus,
        "time": settings.minutes,
        "requeue" if settings.requeues else "no-requeue": True,
        "signal": f"B:USR1@{min(10 * settings.minutes, 60)}",
        "partition": settings.partition or None,
        "account": settings.account or None,
        "qos": settings.qos,
        "constraint": settings.constraint,
        "gres": settings.gres,
        "gpus-per-node": settings.gpus or None,
        "mem": f"{settings.memory_gb}G" if settings.memory_gb else None,
    } | settings.options
    return [
        f"--{name}" if value is True else f"--{name}={value}"
        for name, value in options.items()
        if value is not None and value is not False
    ]
