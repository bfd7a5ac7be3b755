"""Studies on Slurm: first with stand-in commands, and then on a real one."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pytest

import jaxmurphy as jm
from jaxmurphy.simulation import slurm
from jaxmurphy.simulation.config import read_config
from jaxmurphy.simulation.submission import prepare_submission
from tests.diagnostics import tolerating, warns

HERE = Path(__file__).parent
RELEASED = tomllib.loads((HERE / "format1/study.toml").read_text())
FIRST, SECOND = sorted(map(str, HERE.glob("format1/batches/*.npz")))
AWKWARD = "it's 5%a $(touch x) `touch x`"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Slurm needs a POSIX shell")


def install(folder, name, text):
    (folder / name).write_text(text)
    (folder / name).chmod(0o755)


def until(condition):
    """The condition's first true value. The limit only keeps a failure from hanging."""
    for _ in range(6000):
        if result := condition():
            return result
        time.sleep(0.05)
    pytest.fail("the condition never held")


class Cluster:
    """The stand-in commands, whose jobs yield the released study's batches."""

    def __init__(self, folder):
        self.out, self.file, self.seconds = folder / "out", folder / "state.json", 0
        self.file.write_text("{}")
        self.set(jobs={}, last=6, calls=[], failures={}, config="MaxArraySize  = 1001")
        self.set(results=[[FIRST, SECOND]], batches=str(self.out / "batches"))

    def get(self, key):
        return json.loads(self.file.read_text())[key]

    def set(self, **changes):
        self.file.write_text(json.dumps(json.loads(self.file.read_text()) | changes))

    def calls(self, *words):
        return [call[len(words) :] for call in self.get("calls") if call[: len(words)] == [*words]]

    def sleep(self, seconds):
        self.seconds += seconds
        assert self.seconds < 600, "it waits for ever"

    def run(self, replications=None, progress=None, **settings):
        study = RELEASED | {"slurm": settings}
        return jm.simulate(
            study, self.out, slurm=True, replications=replications, progress=progress
        )

    def interrupt(self, **options):
        with pytest.raises(KeyboardInterrupt):
            self.run(progress=ctrl_c, **options)


def ctrl_c(*_):
    raise KeyboardInterrupt


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    stand_in = Cluster(tmp_path)
    for name in slurm.COMMANDS:
        install(tmp_path, name, f"#!{sys.executable} -IS\n{(HERE / 'stand_in.py').read_text()}")
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("STAND_IN", str(stand_in.file))
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    monkeypatch.setattr(slurm, "sleep", stand_in.sleep)
    monkeypatch.setattr(slurm, "monotonic", lambda: stand_in.seconds)
    return stand_in


def test_options_reach_sbatch_as_text_and_are_no_part_of_the_identity(cluster, capsys):
    options = {"mail_type": "END", "comment": AWKWARD, "nice": 0, "exclusive": True, "gpus": False}
    keys = {"qos": "long", "constraint": "a100|h100", "gres": "gpu:1", "gpus": 1, "memory_gb": 4}
    rates = cluster.run(**keys, options=options, setup="module load cuda", shards=2)
    [[*given, script]] = cluster.calls("sbatch")
    assert given[-9:] == [
        *["--qos=long", "--constraint=a100|h100", "--gres=gpu:1", "--gpus-per-node=1", "--mem=4G"],
        *["--mail-type=END", f"--comment={AWKWARD}", "--nice=0", "--exclusive"],
    ]
    assert {"--array=0-1", "--time=60", "--cpus-per-task=2", "--signal=B:USR1@60"} < set(given)
    text = Path(script).read_text()
    assert "\nmodule load cuda\n" in text
    assert not re.search("wckey|touch|a100", text)
    assert "wckey" not in str(given)
    assert "Submitted Slurm job 7." in capsys.readouterr().err
    assert json.loads((cluster.out / "slurm/job.json").read_text())["id"] == 7
    pd.testing.assert_frame_equal(cluster.run(), rates)
    assert len(cluster.calls("sbatch")) == 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"qos": "a\n#SBATCH --wrap=b"}, "slurm.qos must be one line"),
        ({"partition": "a\0"}, "slurm.partition must be one line"),
        ({"options": {"comment": "a\nb"}}, "slurm.options.comment must be one line"),
        ({"options": {"comment": ["a"]}}, "an integer, true or false"),
        ({"options": {"comment=a --wrap": "b"}}, "long option names"),
        ({"options": {"J": "mine"}}, "long option names"),
        ({"options": {"array": "1-5"}}, 'cannot set "array": use the key "shards"'),
        ({"options": {"--job_name": "mine"}}, 'cannot set "job-name"'),
        ({"options": {"out": "log"}}, 'cannot set "output"'),
        ({"options": {"wrap": "true"}}, "no shard would run"),
        ({"requeues": -1}, "slurm.requeues should be greater than or equal to 0"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_done(cluster, settings, message):
    with pytest.raises(jm.InputError, match=message):
        cluster.run(**settings)
    assert not cluster.out.exists()


def test_a_refusal_is_quoted_and_a_backslash_is_refused(cluster):
    cluster.set(failures={"sbatch": 1})
    with pytest.raises(jm.InputError, match="Slurm refused the job: sbatch: error: Unable"):
        cluster.run()
    cluster.out /= "a\\b"
    with pytest.raises(jm.InputError, match="with a backslash"):
        cluster.run()


@pytest.mark.parametrize(("requeues", "flag"), [(0, "--no-requeue"), (2, "--requeue")])
def test_requeueing_is_allowed_or_forbidden_whatever_slurms_default(cluster, requeues, flag):
    cluster.run(requeues=requeues)
    assert [x for x in cluster.calls("sbatch")[0] if x.endswith("requeue")] == [flag]


def test_a_study_inherits_nothing_of_the_job_that_submits_it(cluster, monkeypatch):
    for name in "SLURM_JOB_ID", "SLURM_MEM_PER_CPU", "SRUN_CPUS_PER_TASK", "SLURM_CONF":
        monkeypatch.setenv(name, "1")
    cluster.run()
    assert cluster.get("inherited") == ["SLURM_CONF"]


def test_a_job_that_its_owner_holds_is_not_released(cluster):
    cluster.interrupt()
    cluster.set(jobs={"7": cluster.get("jobs")["7"] | {"held": True}})
    with warns("slurm_job_put_on_hold", job=7):
        cluster.interrupt()
    assert cluster.get("jobs")["7"]["held"]
    cluster.set(jobs={}, last=6)  # it is cancelled, and the next job gets its id
    assert cluster.run() is not None


def test_a_job_whose_id_was_never_recorded_is_found(cluster, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(slurm.Queue, "record_job", ctrl_c)
        cluster.interrupt()
    assert cluster.run() is not None
    assert len(cluster.calls("sbatch")) == 1


def test_the_later_of_two_submissions_never_runs(cluster, capsys):
    cluster.set(rival=True)
    assert cluster.run() is not None
    assert (cluster.calls("scontrol", "release"), cluster.calls("scancel")) == ([["7"]], [["8"]])
    assert "Attached to Slurm job 7." in capsys.readouterr().err


@pytest.mark.parametrize("jobs", [{}, {"7": {"name": "another", "held": True, "looks": 2}}])
def test_a_forgotten_or_reused_id_is_not_attached_to(cluster, jobs, capsys):
    cluster.interrupt()
    cluster.set(jobs=jobs)
    assert cluster.run() is not None
    assert "Attached" not in capsys.readouterr().err
    assert cluster.get("jobs") == jobs


def test_attaching_with_more_replications_ends_with_all_of_them(cluster):
    cluster.set(results=[[FIRST], [SECOND]])
    cluster.interrupt(replications=2)
    assert cluster.run(shards=2) is not None
    work = Path(cluster.calls("sbatch")[1][-1]).with_suffix(".json")
    assert json.loads(work.read_text())["shards"] == [2]


def test_the_smaller_jobs_tables_do_not_stay_if_the_rest_fails(cluster):
    def write_a_table(*_):
        if len(cluster.calls("sbatch")) == 1:
            (cluster.out / "pvalues.csv").touch()

    cluster.set(results=[[FIRST], []])
    cluster.interrupt(replications=2)
    assert cluster.run(progress=write_a_table) is None
    assert not list(cluster.out.glob("*.csv"))


def test_a_failed_or_cancelled_job_is_not_submitted_again_by_a_run_that_attached(cluster):
    cluster.set(results=[[FIRST]])
    cluster.interrupt()
    assert cluster.run() is None
    assert len(cluster.calls("sbatch")) == 1


def test_a_passing_failure_of_squeue_or_of_the_release_is_reported_and_outlasted(cluster):
    cluster.set(failures={"squeue": 2, "scontrol": 3})
    with warns("slurm_queue_unanswered", "slurm_release_failed") as issued:
        assert cluster.run() is not None
    first, second = issued
    assert (first.code, first.values["patience_minutes"]) == ("slurm_queue_unanswered", 15)
    assert first.values["complaint"].startswith("squeue: error: Unable")
    assert (second.code, second.values["job"]) == ("slurm_release_failed", 7)


@tolerating("slurm_queue_unanswered")
def test_a_lasting_failure_of_squeue_stops_the_wait_and_leaves_the_job(cluster):
    with pytest.raises(jm.InputError, match=r"failed for 1 min: .*Unable.* Job 7 was left alone"):
        cluster.run(patience_minutes=1, progress=lambda *_: cluster.set(failures={"squeue": 99}))
    assert 60 <= cluster.seconds <= 91  # on the stand-in clock
    with pytest.raises(jm.InputError, match="Any jobs were left alone"):
        cluster.run(patience_minutes=0)
    assert list(cluster.get("jobs")) == ["7"]
    assert len(cluster.calls("sbatch")) == 1


def test_a_stale_listing_does_not_hide_a_finished_study(cluster, monkeypatch):
    monkeypatch.setattr(Path, "glob", lambda *_: [])
    assert cluster.run() is not None


@pytest.mark.parametrize(
    "config", ["MaxArraySize = 3", "MaxArraySize = 9\nSchedulerParameters = a,max_array_tasks=3"]
)
def test_more_shards_than_an_array_holds_become_fewer(cluster, config):
    cluster.set(config=config)
    cluster.interrupt(replications=20, shards=5)
    [arguments] = cluster.calls("sbatch")
    work = json.loads(Path(arguments[-1]).with_suffix(".json").read_text())
    assert "--array=0-2" in arguments
    assert (work["shards"], work["count"]) == ([1, 2, 3], 3)


def test_a_cluster_without_arrays_is_named(cluster):
    cluster.set(config="MaxArraySize = 0")
    with pytest.raises(jm.InputError, match="allows no job arrays"):
        cluster.run()
    assert not cluster.calls("sbatch")


@pytest.mark.parametrize(
    ("progress", "restarts", "requeued"), [(True, 1, True), (False, 1, False), (True, 2, False)]
)
def test_the_script_requeues_only_after_progress_and_within_the_bound(
    tmp_path, progress, restarts, requeued
):
    # The step gets the signal, and ends once the script has requeued it, paused, or given up.
    step = f"""#!/bin/bash
        echo "$JAX_NUM_CPU_DEVICES $LOADED $*" >step
        {"touch" if progress else "true"} "${{@: -1}}"
        kill -USR1 $PPID
        until [ -e requeued -o -e paused ] || grep -q "may not" log; do /bin/sleep 0.02; done
        exit 5"""
    install(tmp_path, "srun", step)
    install(tmp_path, "scontrol", '#!/bin/bash\necho "$*" >requeued')
    install(
        tmp_path, "sleep", '#!/bin/bash\ngrep -q "nearly up" log && touch paused; /bin/sleep 0.02'
    )
    settings = {"cpus": 3, "requeues": 2, "setup": ["set -eu", "export LOADED=yes"]}
    config = read_config(RELEASED | {"slurm": settings}, None)
    logs = tmp_path / f"{AWKWARD}\ntouch x"
    script = prepare_submission(config, [], logs, [1], 1)[-1]
    (logs / "7_0.progress").touch()  # an earlier attempt's
    job = {"ARRAY_JOB_ID": 7, "ARRAY_TASK_ID": 0, "JOB_ID": 7, "RESTART_COUNT": restarts}
    environment = {f"SLURM_{name}": str(value) for name, value in job.items()}
    environment["PATH"] = f"{tmp_path}:{os.environ['PATH']}"
    with (tmp_path / "log").open("w") as log:
        ended = subprocess.run(["bash", script], cwd=tmp_path, env=environment, stdout=log)
    assert ended.returncode == 5
    assert [x.read_text() for x in tmp_path.glob("requeued")] == ["requeue 7_0\n"] * requeued
    assert re.match("3 yes .*--cpus-per-task=3 ", (tmp_path / "step").read_text())
    assert not (tmp_path / "x").exists()


# On a real Slurm

STUDY = {
    "design": "tests.simulation.stalling:noisy",
    "competitors": ["equal_noise"],
    "levels": [0.5],
    "n": [40],
    "replications": 7,
    "resamples": 19,
    "block_length": 3,
    "batch_size": 2,
}


def tables(folder):
    return {file.name: file.read_bytes() for file in folder.glob("*.csv")}


def ask(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@pytest.fixture(scope="module")
def local(tmp_path_factory):
    if not os.environ.get("JAXMURPHY_SLURM"):
        pytest.skip("JAXMURPHY_SLURM names no partition")
    folder = tmp_path_factory.mktemp("local")
    jm.simulate(STUDY, folder)
    return tables(folder)


class Real:
    """Runs of the command on one folder. Each start of a task is noted, and so is an overlap."""

    def __init__(self, folder, stack):
        self.folder, self.out, self.stack = folder, folder / AWKWARD, stack

    def configure(self, shards, line):
        setup = [
            f"notes={shlex.quote(str(self.folder))}",
            'exec 9>"$notes/lock$SLURM_ARRAY_TASK_ID"',
            'flock -n 9 || echo overlap >>"$notes/starts"',
            'echo "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID" >>"$notes/starts"',
            line,
        ]
        partition = os.environ["JAXMURPHY_SLURM"]
        job = {"shards": shards, "cpus": 1, "minutes": 20, "partition": partition, "setup": setup}
        lines = [f"{key} = {json.dumps(value)}" for key, value in STUDY.items()]
        lines += [f"slurm.{key} = {json.dumps(value)}" for key, value in job.items()]
        lines += [f"slurm.options.comment = {json.dumps(AWKWARD)}"]
        (self.folder / "study.toml").write_text("\n".join(lines))

    def start(self):
        command = ["simulate", self.folder / "study.toml", "--out", self.out, "--slurm"]
        process = subprocess.Popen(
            [sys.executable, "-m", "jaxmurphy", *command],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process

    def job(self, process):
        job = next(match[1] for x in process.stderr if (match := re.search(r"Slurm job (\d+)", x)))
        self.stack.callback(subprocess.run, ["scancel", job], capture_output=True)
        return job

    def starts(self):
        return sorted((self.folder / "starts").read_text().split())


@pytest.fixture
def real(local, tmp_path):
    # A suite that runs in the background ignores Ctrl-C, and so would its children.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with ExitStack() as stack:
        yield Real(tmp_path, stack)
    signal.signal(signal.SIGINT, before)


def test_slurm_requeues_a_job_at_the_signal_of_its_time_limit(real, local):
    real.configure(1, '[ "$SLURM_RESTART_COUNT" ] || export STALL=1')
    run = real.start()
    job = real.job(run)
    [first] = until(lambda: list(real.out.glob("batches/*.npz")))
    stamp = first.stat().st_mtime_ns
    ask("scancel", "--batch", "--signal=USR1", job)
    until(lambda: ask("squeue", "--noheader", f"--jobs={job}", "--format=%T") == "PENDING")
    time.sleep(2)  # Slurm rejects a credential from the second in which it revoked the last
    ask("scontrol", "update", f"JobId={job}_0", "StartTime=now")  # in place of two minutes' wait
    assert run.wait(300) == 0
    assert real.starts() == [f"{job}_0"] * 2
    assert first.stat().st_mtime_ns == stamp
    assert tables(real.out) == local
    log = (real.out / f"slurm/{job}_0.log").read_text()
    assert re.search("2 of 7 .*Time is nearly up.*5 of 5", log, re.DOTALL)


def test_slurm_runs_each_shard_once_for_simultaneous_interrupted_and_repeated_runs(real, local):
    real.configure(2, 'until [ -e "$notes/go" ]; do sleep 0.1; done')
    together = [real.start(), real.start()]
    [job] = {real.job(run) for run in together}
    for run in together:
        run.send_signal(signal.SIGINT)
        assert run.wait(300) != 0
    again = real.start()
    assert real.job(again) == job
    (real.folder / "go").touch()
    assert again.wait(300) == 0
    assert real.starts() == [f"{job}_0", f"{job}_1"]
    assert tables(real.out) == local


def test_slurm_redoes_only_a_failed_job(real, local):
    real.configure(2, '[ "$SLURM_ARRAY_TASK_ID" = 0 ] || exit 1')
    first = real.start()
    assert "the study is incomplete" in first.communicate(timeout=300)[1]
    assert first.returncode == 1
    assert not tables(real.out)
    done = {file: file.stat().st_mtime_ns for file in real.out.glob("batches/*.npz")}
    assert len(done) == 2
    assert real.start().wait(300) == 0
    assert done == {file: file.stat().st_mtime_ns for file in done}
    assert len(real.starts()) == 3
    assert tables(real.out) == local
