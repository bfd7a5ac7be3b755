"""What compiled programs need in the form that accelerators use, and the guard on memory."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest

import jaxmurphy as jm
from jaxmurphy._utils import memory
from jaxmurphy.core.events import Rows
from jaxmurphy.core.resampling import StationaryBootstrap
from jaxmurphy.inference import compiled_calls
from jaxmurphy.simulation.batches import build_batch_program
from jaxmurphy.simulation.config import read_config
from jaxmurphy.simulation.plan import make_plan
from tests import reference

N, KEY = 10**6, np.zeros(2, np.uint32)
SERIES = jax.ShapeDtypeStruct((N,), np.float64)
HUBER = jm.Huber(0.5, 1)  # it has the most events


def whole_test(statistic, **options):
    options |= {"n_resamples": 1999, "block_length": 1, "statistic": statistic}
    test = jax.jit(lambda *series: jm.core.dominance_test(KEY, *series, HUBER, **options))
    return test.lower(SERIES, SERIES, SERIES)


def band():
    rows = Rows(*[SERIES] * 4, jax.ShapeDtypeStruct((N,), np.int32))
    return compiled_calls._compute_curve_arrays.lower(
        rows, HUBER, None, StationaryBootstrap(N, 1999, N, KEY, 1.0), 0.6
    )


def batch(n):
    study = {"design": "e1", "n": n, "resamples": 1999, "statistics": ["combined"]}
    plan = make_plan(read_config(study, None), [])
    program = build_batch_program(plan, jax.local_devices()[:1], on_cpu=False)
    return program.lower(np.arange(plan.batch_size, dtype=np.uint32))


PROGRAMS = {
    "combined, which is sup and area": lambda: whole_test("combined", contact_set=True),
    "scan": lambda: whole_test("scan"),
    "band": band,
    "a study of long samples": lambda: batch(N),
    "a study of many short ones": lambda: batch(1000),
}


@pytest.mark.usefixtures("accelerator_form", "x64")
@pytest.mark.slow
def test_temporaries_stay_under_2_gb():
    for name, lowered in PROGRAMS.items():
        # Buffers are laid out before machine code is made, and this code is never run.
        program = lowered().compile({"xla_backend_optimization_level": 0})
        assert program.memory_analysis().temp_size_in_bytes < 2e9, name


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/slurm/job_7/step_0",
            {"slurm/job_7/memory.max": 3000, "slurm/job_7/step_0/memory.max": "max"},
        ),
        ("0::/", {"memory.max": 3000}),
        (
            "5:cpu,cpuacct:/other\n4:memory:/slurm/job_7/step_0",
            {
                "memory/slurm/job_7/memory.limit_in_bytes": 3000,
                "memory/slurm/job_7/step_0/memory.limit_in_bytes": 2**63 - 4096,
                "memory/other/memory.limit_in_bytes": 5,
            },
        ),
        ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 3000}),
    ],
)
def test_the_limit_of_a_nested_job_is_found(membership, files, tmp_path, monkeypatch):
    for name, text in {"own": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    assert memory.available_bytes.__wrapped__() == 3000


@pytest.mark.parametrize("statistic", ["sup", "scan"])
def test_work_that_the_device_cannot_hold_is_refused(statistic, monkeypatch):
    small = SimpleNamespace(device_kind="Tiny GPU", memory_stats=lambda: {"bytes_limit": 1000})
    monkeypatch.setattr(jax, "local_devices", lambda: [small])
    with pytest.raises(jm.InputError, match="the Tiny GPU has"):
        jm.dominance_test(*reference.forecasts(0), jm.Mean(), statistic=statistic)
