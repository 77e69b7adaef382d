"""Keeps the warnings that UMFPACK and NGSolve print from C out of the standard output."""

import contextlib
import ctypes
import os
import re
import sys
import tempfile
import threading
from collections.abc import Iterator

_STATUS = re.compile(rb"\r?\n?UMFPACK V[^\n]*\n\r?\n?|catch in Assemble\w+ \d: .*\n")
_OUTPUT = threading.RLock()


@contextlib.contextmanager
def without_library_warnings() -> Iterator[None]:
    """Whatever else is printed meanwhile, as by another thread, comes out at the end."""
    with _OUTPUT, contextlib.ExitStack() as stack:
        # With no standard output or no room for a file, there is nothing to be done.
        with contextlib.suppress(OSError):
            flush = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush
            output = stack.enter_context(os.fdopen(os.dup(1), "wb"))
            caught = stack.enter_context(tempfile.TemporaryFile())
            os.dup2(caught.fileno(), 1)

            @stack.callback
            def restore() -> None:
                flush(None)
                os.dup2(output.fileno(), 1)
                caught.seek(0)
                output.write(_STATUS.sub(b"", caught.read()))

        yield
