"""Settings of the whole process, which only a command may touch, and its errors and warnings."""

import os
import re
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from jaxmurphy._utils.option_spelling import options_as_flags
from jaxmurphy.errors import InputError, printable

# Compile each loop as a whole, not step by step. XLA takes this from the environment alone.
WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000"


def tune_jax(*, cache: bool = False, every_core: bool = False) -> None:
    """Call this before JAX is imported. Whatever the user has set in the environment stays."""
    if "jax" in sys.modules:
        return
    flags = os.environ.get("XLA_FLAGS", "")
    names_a_file = flags.lstrip()[:1] not in ("", "-")  # as XLA decides it
    if names_a_file:
        with suppress(OSError):
            flags = Path(flags).read_text(errors="replace")
    elif "xla_backend_extra_options" not in flags:
        os.environ["XLA_FLAGS"] = f"{flags} {WHOLE_LOOPS}".strip()
    if every_core and "host_platform_device_count" not in flags:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        os.environ.setdefault("JAX_NUM_CPU_DEVICES", str(cores or 1))
    if cache:
        with suppress(OSError):
            _cache().mkdir(parents=True, exist_ok=True)
            os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(_cache()))
            os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def _cache() -> Path:
    return user_cache_path("jaxmurphy") / "compiled"


def _about_the_cache(warning: str) -> str:
    """What the user should hear of one of JAX's warnings, which is mostly nothing."""
    if "filelock" in warning:
        return "nothing is cached, as JAX_COMPILATION_CACHE_MAX_SIZE needs: pip install filelock"
    # JAX would never replace a damaged entry. Those of other programs stay.
    if unread := re.match(r"Error reading .* entry for '(\w+)'", warning):
        for entry in _cache().glob(f"{unread[1]}-*"):
            with suppress(OSError):
                entry.unlink()
    return ""


def keep_interrupts() -> None:
    """Python drops a Ctrl-C that lands in a collector's callback, such as JAX's. Send it again."""
    report = sys.unraisablehook

    def hook(dropped: Any) -> None:
        if dropped.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
        else:
            report(dropped)

    sys.unraisablehook = hook


def complain(kind: str, message: object) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


@contextmanager
def as_command(command: str = "", holding: bool = False) -> Iterator[list[str]]:
    """Print each warning once, in a line. A mistake exits with 2, and may amend the `command`.

    If it is `holding` them and both streams go to one place, warnings wait in the list that this
    gives. The caller takes out those that it shows itself.
    """
    seen: list[str] = []
    waiting: list[str] = []
    holding = holding and _share_a_file()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        text = str(message)
        if "persistent compilation cache" in text:
            text = _about_the_cache(text)
        if text and text not in seen:
            seen.append(text)
            if holding:
                waiting.append(text)
            else:
                complain("warning", text)

    with options_as_flags(), warnings.catch_warnings(), _exiting_on_mistakes(command):
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        try:
            yield waiting
        finally:
            for text in waiting:
                complain("warning", text)


def _share_a_file() -> bool:
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False


@contextmanager
def _exiting_on_mistakes(command: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        complain("error", error)
        if command and error.flags:
            print(printable(f"For example: {command} {shlex.join(error.flags)}"), file=sys.stderr)
        raise SystemExit(2) from None
    except MemoryError:
        complain("error", "the memory ran out. Give fewer rows, forecasts or groups.")
        raise SystemExit(2) from None
