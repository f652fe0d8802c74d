"""Results go to standard output, and everything else to standard error."""

from __future__ import annotations

import contextlib
import logging
import os
import sys
from collections.abc import Iterator

from latticesim.errors import InputError

BAD_INPUT = 2


def show(text: str) -> None:
    """Prints a result, whatever the terminal's encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), flush=True)
    except OSError as error:
        # Python would fail again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            raise InputError(f"cannot write the output: {error.strerror}") from None


def note(text: str) -> None:
    with contextlib.suppress(OSError):
        wipe_progress_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
        print(f"{wipe_progress_bar}latticesim: {text}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def show_notes() -> Iterator[None]:
    """Prints the package's warnings, and says once that kernels are being compiled."""
    log, handler = logging.getLogger("latticesim"), _Notes()
    logging.getLogger("latticesim.compile").setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)


class _Notes(logging.Handler):
    _said_compiling = False

    def emit(self, record: logging.LogRecord) -> None:
        if record.name != "latticesim.compile":
            note(record.getMessage())
        elif not self._said_compiling:
            self._said_compiling = True
            note("compiling for this machine; later runs reuse the result")
