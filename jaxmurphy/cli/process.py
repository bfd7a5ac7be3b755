"""Settings of the whole process, which only a command may touch, and its errors and warnings."""

import os
import re
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from jaxmurphy._utils.diagnostic import Diagnostic
from jaxmurphy._utils.option_spelling import options_as_flags
from jaxmurphy.errors import InputError, printable
from jaxmurphy.messages.view_messages import cache_needs_filelock

# Compile each loop as a whole, not step by step. XLA takes this from the environment alone.
WHOLE_LOOPS = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000"


def tune_jax(*, cache: bool = False, every_core: bool = False) -> None:
    """Set JAX's environment variables for speed, but for those that the user has set.

    This does nothing once JAX is imported.

    Args:
        cache: whether to keep compiled code on disk, for later runs.
        every_core: whether each CPU core should be a device, so that work can be split among them.
    """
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
            folder = _find_cache_folder()
            folder.mkdir(parents=True, exist_ok=True)
            os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(folder))
            os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")


def _find_cache_folder() -> Path:
    """Return the folder in which commands keep their compiled code."""
    return user_cache_path("jaxmurphy") / "compiled"


def _handle_cache_warning(text: str) -> Diagnostic | None:
    """Act on a warning of JAX's about its cache, and return what the user should be told, if any.

    An entry of our own cache that could not be read is deleted, as JAX would never replace it.
    JAX's warnings have no codes, so their text is all that there is to go by.
    """
    if "filelock" in text:
        return cache_needs_filelock()
    unreadable = re.match(r"Error reading .* entry for '(\w+)'", text)
    if unreadable:
        for entry in _find_cache_folder().glob(f"{unreadable[1]}-*"):
            with suppress(OSError):
                entry.unlink()
    return None


def keep_interrupts() -> None:
    """Make sure that Ctrl-C stops the program, even during garbage collection.

    Python drops an interrupt that lands in a collector's callback, such as JAX's. The hook that
    this installs sends the signal again.
    """
    previous_hook = sys.unraisablehook

    def resend_interrupt(dropped: Any) -> None:
        if dropped.exc_type is KeyboardInterrupt:
            threading.Timer(0.01, signal.raise_signal, [signal.SIGINT]).start()
        else:
            previous_hook(dropped)

    sys.unraisablehook = resend_interrupt


def print_problem(severity: str, message: object) -> None:
    """Print a line such as "error: ..." or "warning: ..." on standard error."""
    print(f"{severity}: {printable(message)}", file=sys.stderr)


class WarningPrinter:
    """Prints each distinct warning on one line: at once, or on `release` if it `holds_back`."""

    def __init__(self, holds_back: bool) -> None:
        """Start with no warnings seen. If `holds_back`, warnings wait until `release` is called."""
        self.holds_back = holds_back
        self.seen_texts: set[str] = set()
        self.held: list[tuple[str, Diagnostic | None]] = []  # other libraries' have no diagnostic

    def show(self, warning: Warning | str, *_: Any, **__: Any) -> None:
        """Print or hold back one warning. This stands in for `warnings.showwarning`."""
        text, diagnostic = str(warning), getattr(warning, "diagnostic", None)
        if diagnostic is None and "persistent compilation cache" in text:
            diagnostic = _handle_cache_warning(text)
            text = diagnostic.text if diagnostic else ""
        if not text or text in self.seen_texts:
            return
        self.seen_texts.add(text)
        if self.holds_back:
            self.held.append((text, diagnostic))
        else:
            print_problem("warning", text)

    def release(self, already_shown: Collection[Diagnostic] = ()) -> None:
        """Print the warnings that were held back, but for those that the caller shows itself."""
        for text, diagnostic in self.held:
            if diagnostic not in already_shown:
                print_problem("warning", text)
        self.held.clear()


@contextmanager
def as_command(command: str = "", hold_warnings: bool = False) -> Iterator[WarningPrinter]:
    """Run a block as a command: messages name flags, and a user's mistake exits with code 2.

    Args:
        command: the command as it was typed. An error may suggest it again with more flags.
        hold_warnings: whether warnings should wait, if standard output and standard error are one
            file or terminal. They wait until the block ends or releases them, so that none of those
            which the result shows is printed twice.

    Yields:
        The printer of the block's warnings.
    """
    printer = WarningPrinter(holds_back=hold_warnings and _streams_share_a_file())
    with options_as_flags(), warnings.catch_warnings(), _exiting_on_mistakes(command):
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = printer.show  # type: ignore[assignment]
        try:
            yield printer
        finally:
            printer.release()


def _streams_share_a_file() -> bool:
    """Return whether standard output and standard error go to the same file or terminal."""
    try:
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False


@contextmanager
def _exiting_on_mistakes(command: str) -> Iterator[None]:
    """Turn bad input or a lack of memory into a short message and exit code 2, with no traceback.

    If an error suggests flags, the `command` is printed again with them.
    """
    try:
        yield
    except InputError as error:
        print_problem("error", error)
        if command and error.flags:
            print(printable(f"For example: {command} {shlex.join(error.flags)}"), file=sys.stderr)
        raise SystemExit(2) from None
    except MemoryError:
        print_problem("error", "the memory ran out. Give fewer rows, forecasts or groups.")
        raise SystemExit(2) from None
