"""The settings that a command gives its own process."""

import os
import subprocess
import sys

CODE = """
from jaxmurphy.cli.process import tune_jax
tune_jax(every_core=True)
import jax
print(jax.device_count(), jax.numpy.ones(2).sum())
"""


def test_xla_flags_may_name_a_file(tmp_path):
    (path := tmp_path / "flags").write_text("--xla_force_host_platform_device_count=3\n")
    environment = {k: v for k, v in os.environ.items() if k != "JAX_NUM_CPU_DEVICES"}
    environment |= {"XLA_FLAGS": str(path), "JAX_PLATFORMS": "cpu"}
    printed = subprocess.check_output([sys.executable, "-c", CODE], env=environment, text=True)
    assert printed.split() == ["3", "2.0"]


DROPPED = """
import gc, signal, time
from jaxmurphy.cli.process import keep_interrupts
signal.signal(signal.SIGINT, signal.default_int_handler)
keep_interrupts()
gc.callbacks.append(lambda *_: gc.callbacks.clear() or signal.raise_signal(signal.SIGINT))
try:
    gc.collect()
    for _ in range(500):
        time.sleep(0.01)
except KeyboardInterrupt:
    print("stopped")
"""


def test_an_interrupt_in_a_collectors_callback_is_not_lost():
    assert subprocess.check_output([sys.executable, "-c", DROPPED], text=True).split() == [
        "stopped"
    ]
