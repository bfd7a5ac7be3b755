"""One task of a Slurm array. Its batch script runs this module."""

import json
import sys
from pathlib import Path

from jaxmurphy.errors import InputError
from jaxmurphy.simulation.config import read_config
from jaxmurphy.simulation.study import run_shard


def main(work_file: str, task: str, progress_file: str) -> None:
    """Run the share of a simulation that falls to one task of a Slurm job array.

    `work_file` is the JSON file that holds the settings, and lists the shares (shards) to run.
    `task` is this task's position in that list, from 0. `progress_file` is touched whenever results
    are saved, which tells the batch script that a requeue is worth while. An `InputError` ends the
    process with its message.
    """
    work = json.loads(Path(work_file).read_bytes())

    def report_progress(done: int, total: int) -> None:
        """Print how many of the simulation's repeats are done. Once any is, touch the file."""
        if done:
            Path(progress_file).touch()
        print(f"{done:,} of {total:,} replications")

    try:
        config = read_config(work["config"], None)
        design_folders = [Path(folder) for folder in work["modules"]]
        shard = work["shards"][int(task)]
        run_shard(config, design_folders, Path(work["out"]), work["count"], shard, report_progress)
    except InputError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main(*sys.argv[1:])
