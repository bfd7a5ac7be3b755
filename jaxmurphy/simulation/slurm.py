"""Submitting a study's job array to Slurm, finding it again, and waiting for it."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from time import monotonic, sleep

from jaxmurphy._utils.filesystem import write_atomically
from jaxmurphy._utils.issue_warnings import warn
from jaxmurphy.errors import InputError
from jaxmurphy.messages.study_messages import (
    slurm_job_put_on_hold,
    slurm_queue_unanswered,
    slurm_release_failed,
)
from jaxmurphy.simulation.config import Slurm

COMMANDS = ["sbatch", "srun", "squeue", "scontrol", "scancel"]
ANSWER_SECONDS = 120
# Defaults in the environment that would hide a job from us, divert its log, or block a command.
UNWANTED = ("SQUEUE_", "SCANCEL_", "SBATCH_ERROR", "SBATCH_WAIT")

# Inside another job, the variables that start so describe that job, and srun would obey them.
OF_A_JOB = ("SLURM_", "SLURMD_", "SRUN_")
OF_THE_CLUSTER = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")


def require_slurm() -> None:
    for command in COMMANDS:
        if not shutil.which(command):
            raise InputError(
                f"Slurm's {command} is not on the PATH. Is this a cluster's login node?"
            )


def largest_array() -> int | None:
    """How many tasks an array may have, if Slurm says."""
    settings = _call("scontrol", "show", "config").stdout
    limits = re.findall(r"\b(?:MaxArraySize|max_array_tasks) *= *(\d+)", settings)
    return min(map(int, limits), default=None)


class Queue:
    """The job arrays of one study's folder, of which at most one runs at a time.

    They are known by a name made from the folder's path, as an id can be lost to an interrupt or
    given to another job. Each is submitted on hold, and only the oldest is released. So runs that
    start together agree on one array without a lock, which not every shared file system has.

    Many clusters keep no accounts for `sacct`, so the queue says when a job has ended, and only
    the result files say what it did.
    """

    def __init__(self, logs: Path, settings: Slurm) -> None:
        self._name = f"jaxmurphy-{hashlib.sha256(os.fsencode(logs)).hexdigest()[:12]}"
        self._record, self._patience = logs / "job.json", settings.patience_minutes
        self._released = logs / "released"  # the id of the last array whose first hold was lifted

    def current(self) -> int | None:
        """The array that is queued or running. Any that lost a race to it is cancelled."""
        held = self._look()
        chosen = min(held, key=lambda job: (held[job], job), default=None)
        for job in held:
            if held[job] and job != chosen:
                _call("scancel", str(job))
        return chosen

    def submit(self, arguments: list[str]) -> int:
        """Submit an array on hold, and return its id."""
        ours = "--parsable", "--hold", f"--job-name={self._name}"
        answer = _call("sbatch", *ours, *arguments, seconds=None)
        found = re.search(r"^(\d+)(;.*)?$", answer.stdout, re.MULTILINE)
        if answer.returncode or not found:
            raise InputError(f"Slurm refused the job: {_complaint(answer)}")
        if self._was_released(job := int(found[1])):  # an id that is used again
            self._released.unlink(missing_ok=True)
        return job

    def record(self, job: int, replications: int) -> None:
        record = {"id": job, "name": self._name, "replications": replications}
        write_atomically(self._record, json.dumps(record, indent=2).encode())

    def covers(self, job: int, replications: int) -> bool:
        """Whether the job is known to have been submitted for that many replications."""
        try:
            record = json.loads(self._record.read_bytes())
            return bool(record["id"] == job and record["replications"] >= replications)
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def follow(self, job: int, news: str, waiting: Callable[[], None]) -> None:
        """Release the job, and call `waiting` now and then until it has ended."""
        refusal = self._release(job)
        print(
            f"{news} Interrupting leaves it running, and `scancel {job}` stops it.", file=sys.stderr
        )
        if refusal:
            warn(slurm_release_failed(job, refusal))
        pause = 0.5
        while job in self._look(job):
            waiting()
            sleep(pause := min(1.1 * pause, 30))
            refusal = refusal and self._release(job)

    def _release(self, job: int) -> str | None:
        """Lift the hold that the job was submitted with, or say why it stays."""
        if self._look(job).get(job):
            if self._was_released(job):
                warn(slurm_job_put_on_hold(job))
                return None
            answer = _call("scontrol", "release", str(job))
            if answer.returncode and self._look(job).get(job):  # or another run released it
                return _complaint(answer)
        write_atomically(self._released, str(job).encode())
        return None

    def _was_released(self, job: int) -> bool:
        try:
            return self._released.read_bytes() == str(job).encode()
        except OSError:
            return False

    def _look(self, job: int | None = None) -> dict[int, bool]:
        """For each of the folder's arrays, or for that one, whether all of it is on hold."""
        question = ["squeue", "--noheader", "--all", f"--name={self._name}", "--format=%F %Q"]
        question += [f"--jobs={job}"] if job else []
        deadline, pause = None, 0.5
        while (answer := _call(*question)).returncode:
            if job and "Invalid job id" in answer.stderr:  # Slurm soon forgets a finished job
                return {}
            if deadline is None:
                deadline = monotonic() + 60 * self._patience
                warn(slurm_queue_unanswered(self._patience, _complaint(answer)))
            if monotonic() >= deadline:
                jobs = f"Job {job} was" if job else "Any jobs were"
                raise InputError(
                    f"squeue has failed for {self._patience:g} min: {_complaint(answer)} "
                    f"{jobs} left alone. Run this again to carry on."
                )
            sleep(pause := min(2 * pause, 30))
        held: dict[int, bool] = {}
        for array, priority in re.findall(r"^ *(\d+) +(\d+) *$", answer.stdout, re.MULTILINE):
            held[int(array)] = held.get(int(array), True) and int(priority) == 0
        return held


def _call(*command: str, seconds: int | None = ANSWER_SECONDS) -> subprocess.CompletedProcess[str]:
    environment = {k: v for k, v in os.environ.items() if not k.startswith(UNWANTED)}
    if "SLURM_JOB_ID" in environment:
        inherited = [x for x in environment if x.startswith(OF_A_JOB)]
        for name in (x for x in inherited if not x.startswith(OF_THE_CLUSTER)):
            del environment[name]
    if cluster := environment.get("SBATCH_CLUSTERS"):  # the other commands must look there too
        environment["SLURM_CLUSTERS"] = cluster
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"no answer in {seconds} seconds")
    except OSError as error:
        return subprocess.CompletedProcess(command, 1, "", f"{command[0]}: {error.strerror}")


def _complaint(answer: subprocess.CompletedProcess[str]) -> str:
    words = (answer.stderr or answer.stdout).split()
    return (" ".join(words).rstrip(".") or f"exit code {answer.returncode}") + "."
