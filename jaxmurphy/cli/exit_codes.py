"""Exit codes that a pipeline can tell apart from a failed gate."""

import io
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

OUTPUT_FAILED = 3  # standard output or standard error could not be written
PROGRAM_FAILED = 4  # an error that is no fault of the user's


class OutputError(BaseException):
    """A write to a standard stream failed.

    It is no `OSError`, nor even an `Exception`, since click and rich catch those and exit with 1.
    """


class GuardedStream:
    """A standard stream whose failed writes raise `OutputError`."""

    def __init__(self, stream: TextIO | None, name: str) -> None:
        # A stream is None if the caller closed it, to say that its text is not wanted.
        self._stream, self._name = stream or io.StringIO(), name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(self._stream, attribute)

    def write(self, text: str) -> int:
        with self._naming_the_failure():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._naming_the_failure():
            self._stream.flush()

    @contextmanager
    def _naming_the_failure(self) -> Iterator[None]:
        """Turn an `OSError` into an `OutputError` that says which stream failed, and why."""
        try:
            yield
        except OSError as error:
            cause = "its reader closed the pipe" if isinstance(error, BrokenPipeError) else None
            raise OutputError(f"cannot write {self._name}: {cause or error.strerror}.") from None


@contextmanager
def exiting_on_failures() -> Iterator[None]:
    """Give a full disk, a closed pipe and a crash their own exit codes, in place of 1."""
    sys.stdout = GuardedStream(sys.stdout, "standard output")
    sys.stderr = GuardedStream(sys.stderr, "standard error")
    try:
        try:
            yield
        except Exception:
            traceback.print_exc()
            raise SystemExit(PROGRAM_FAILED) from None
        finally:
            sys.stdout.flush()
    except OutputError as error:
        with suppress(OutputError):
            print(f"error: {error} The output is incomplete.", file=sys.stderr, flush=True)
        os._exit(OUTPUT_FAILED)  # an orderly exit would flush the stream again, and change the code
