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

# How long to wait for a command's answer. sbatch alone has no limit.
ANSWER_SECONDS = 120

# Defaults in the environment that would hide our job, divert its log, or block a command.
UNWANTED_PREFIXES = ("SQUEUE_", "SCANCEL_", "SBATCH_ERROR", "SBATCH_WAIT")

# Inside another job, the variables that start so describe that job, and srun would obey them.
JOB_PREFIXES = ("SLURM_", "SLURMD_", "SRUN_")

# These are the exceptions, which say how to reach the cluster.
CLUSTER_PREFIXES = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT")


def require_slurm() -> None:
    """Raise unless sbatch and the other Slurm commands in `COMMANDS` are all on the PATH."""
    for command in COMMANDS:
        if not shutil.which(command):
            raise InputError(
                f"Slurm's {command} is not on the PATH. Is this a cluster's login node?"
            )


def read_array_limit() -> int | None:
    """Return the most tasks that a job array may have here, or None if Slurm does not say."""
    settings = _run_command("scontrol", "show", "config").stdout
    limits = re.findall(r"\b(?:MaxArraySize|max_array_tasks) *= *(\d+)", settings)
    return min(map(int, limits), default=None)


class Queue:
    """Submit and follow the Slurm job arrays that fill one folder of simulation results.

    A folder may have several arrays, of which at most one runs at a time.

    They are known by a name made from the folder's path, as an id can be lost to an interrupt or
    given to another job. Each is submitted on hold, and only the oldest is released. So runs that
    start together agree on one array without a lock, which not every shared file system has.

    Many clusters keep no accounts for `sacct`, so the queue says when a job has ended, and only
    the result files say what it did.
    """

    def __init__(self, logs: Path, settings: Slurm) -> None:
        """Derive the jobs' name from `logs`, the absolute path of the folder for Slurm's files.

        `settings` says how long to keep trying if `squeue` fails.
        """
        self._name = f"jaxmurphy-{hashlib.sha256(os.fsencode(logs)).hexdigest()[:12]}"
        self._patience_minutes = settings.patience_minutes
        self._record_file = logs / "job.json"
        self._released_file = logs / "released"  # the id of the last array to have been released

    def find_current_job(self) -> int | None:
        """Return the id of this folder's queued or running Slurm job array, or None if it has none.

        If there are several, one that is not on hold is preferred, and then the oldest. Any other
        that is on hold is cancelled.
        """
        is_held = self._query_holds()
        chosen = min(is_held, key=lambda job: (is_held[job], job), default=None)
        for job in is_held:
            if is_held[job] and job != chosen:
                _run_command("scancel", str(job))
        return chosen

    def submit(self, arguments: list[str]) -> int:
        """Submit an array on hold, with these arguments for sbatch, and return its id."""
        fixed_options = "--parsable", "--hold", f"--job-name={self._name}"
        answer = _run_command("sbatch", *fixed_options, *arguments, seconds=None)
        id_match = re.search(r"^(\d+)(;.*)?$", answer.stdout, re.MULTILINE)
        if answer.returncode or not id_match:
            raise InputError(f"Slurm refused the job: {_describe_failure(answer)}")
        job = int(id_match[1])
        if self._was_released(job):  # Slurm has given an old id to the new job
            self._released_file.unlink(missing_ok=True)
        return job

    def record_job(self, job: int, replications: int) -> None:
        """Write a Slurm job's id to `job.json`, with the size of the simulation that it is for.

        `replications` is the total number of repeats that the simulation has once the job is done.
        """
        record = {"id": job, "name": self._name, "replications": replications}
        write_atomically(self._record_file, json.dumps(record, indent=2).encode())

    def job_covers(self, job: int, replications: int) -> bool:
        """Return whether a Slurm job was submitted for a simulation of at least this many repeats.

        The answer comes from `job.json`. It is False if that file is unreadable, or is about
        another job.
        """
        try:
            record = json.loads(self._record_file.read_bytes())
            return bool(record["id"] == job and record["replications"] >= replications)
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def follow_job(self, job: int, announcement: str, on_poll: Callable[[], None]) -> None:
        """Lift a Slurm job's hold, print the announcement, and wait until it leaves the queue.

        `on_poll` is called after each look at the queue, at growing intervals of up to 30 seconds.
        If the release fails, it is tried again each time.
        """
        failure = self._release_job(job)
        print(
            f"{announcement} Interrupting leaves it running, and `scancel {job}` stops it.",
            file=sys.stderr,
        )
        if failure:
            warn(slurm_release_failed(job, failure))
        pause = 0.5
        while job in self._query_holds(job):
            on_poll()
            pause = min(1.1 * pause, 30)
            sleep(pause)
            if failure:
                failure = self._release_job(job)

    def _release_job(self, job: int) -> str | None:
        """Lift the hold that the job was submitted with. Return Slurm's complaint if that fails.

        If the job was released before, someone has held it on purpose. Then only warn.
        """
        if self._is_held(job):
            if self._was_released(job):
                warn(slurm_job_put_on_hold(job))
                return None
            answer = _run_command("scontrol", "release", str(job))
            if answer.returncode and self._is_held(job):  # or else another run has released it
                return _describe_failure(answer)
        write_atomically(self._released_file, str(job).encode())
        return None

    def _is_held(self, job: int) -> bool:
        """Return whether the array is in the queue, with all its tasks on hold."""
        return self._query_holds(job).get(job, False)

    def _was_released(self, job: int) -> bool:
        """Return whether the file `released` records that this Slurm job was let run before.

        Every job is submitted on hold, and its id is written there once that hold is lifted.
        """
        try:
            return self._released_file.read_bytes() == str(job).encode()
        except OSError:
            return False

    def _query_holds(self, job: int | None = None) -> dict[int, bool]:
        """Return a dict from the id of each queued Slurm job array to whether it is wholly on hold.

        Only the arrays that were submitted for this folder count, running ones included. If `job`
        is given, only that array is asked about. A held task has a priority of zero.
        """
        is_held: dict[int, bool] = {}
        listing = self._list_queue(job)
        for array, priority in re.findall(r"^ *(\d+) +(\d+) *$", listing, re.MULTILINE):
            is_held[int(array)] = is_held.get(int(array), True) and int(priority) == 0
        return is_held

    def _list_queue(self, job: int | None) -> str:
        """Return squeue's lines of id and priority, for the folder's arrays or for that one job.

        If squeue fails, warn, and keep trying for the config's `patience_minutes`. Then raise.
        """
        command = ["squeue", "--noheader", "--all", f"--name={self._name}", "--format=%F %Q"]
        if job:
            command.append(f"--jobs={job}")
        deadline, pause = None, 0.5
        while True:
            answer = _run_command(*command)
            if not answer.returncode:
                return answer.stdout
            if job and "Invalid job id" in answer.stderr:  # Slurm soon forgets a finished job
                return ""
            complaint = _describe_failure(answer)
            if deadline is None:
                deadline = monotonic() + 60 * self._patience_minutes
                warn(slurm_queue_unanswered(self._patience_minutes, complaint))
            if monotonic() >= deadline:
                jobs = f"Job {job} was" if job else "Any jobs were"
                raise InputError(
                    f"squeue has failed for {self._patience_minutes:g} min: {complaint} "
                    f"{jobs} left alone. Run this again to carry on."
                )
            pause = min(2 * pause, 30)
            sleep(pause)


def _clean_environment() -> dict[str, str]:
    """Return the environment, without the variables that would mislead Slurm's commands."""
    is_inside_a_job = "SLURM_JOB_ID" in os.environ
    environment = {}
    for name, value in os.environ.items():
        describes_a_job = name.startswith(JOB_PREFIXES) and not name.startswith(CLUSTER_PREFIXES)
        if not name.startswith(UNWANTED_PREFIXES) and not (is_inside_a_job and describes_a_job):
            environment[name] = value
    if environment.get("SBATCH_CLUSTERS"):  # the other commands must look there too
        environment["SLURM_CLUSTERS"] = environment["SBATCH_CLUSTERS"]
    return environment


def _run_command(
    *command: str, seconds: int | None = ANSWER_SECONDS
) -> subprocess.CompletedProcess[str]:
    """Run a Slurm command, and capture its output.

    One that cannot start, or takes over `seconds`, gets exit code 1 and the reason as its `stderr`.
    """
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=_clean_environment(),
            timeout=seconds,
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"no answer in {seconds} seconds")
    except OSError as error:
        return subprocess.CompletedProcess(command, 1, "", f"{command[0]}: {error.strerror}")


def _describe_failure(answer: subprocess.CompletedProcess[str]) -> str:
    """Return what a failed command printed, or else its exit code, on one line with a full stop."""
    words = (answer.stderr or answer.stdout).split()
    complaint = " ".join(words).rstrip(".") or f"exit code {answer.returncode}"
    return f"{complaint}."
