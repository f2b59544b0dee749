"""Standard streams that are closed, cut off or full. None of that may cost a result that is still to be saved."""

import errno
import os
import sys
from typing import Any, TextIO

# The reader has seen enough, as under `| head`. Windows reports that as EINVAL.
_READER_LEFT = (errno.EPIPE, errno.EINVAL)


class GuardedStream:
    """Drops all that follows a failed write. `fault` is the cause, unless the reader merely left."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.fault: str | None = None

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self._give_up(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._give_up(error)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _give_up(self, error: OSError) -> None:
        if error.errno not in _READER_LEFT:
            self.fault = error.strerror or str(error)
        _discard(self._stream.fileno())


def _discard(descriptor: int) -> None:
    nowhere = os.open(os.devnull, os.O_RDWR)
    if nowhere == descriptor:
        os.set_inheritable(descriptor, True)
    else:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


def guard(name: str, descriptor: int) -> GuardedStream:
    """Put a guard around `sys.stdout` or `sys.stderr`."""
    stream = getattr(sys, name)
    if stream is None:  # closed from the start; the next file to be opened would get its descriptor
        _discard(descriptor)
        stream = os.fdopen(descriptor, "w", closefd=False)
    stream.reconfigure(errors="backslashreplace")
    guarded = GuardedStream(stream)
    setattr(sys, name, guarded)
    return guarded
