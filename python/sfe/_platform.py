"""What differs between Unix and Windows."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

if sys.platform == "win32":
    import hashlib
    import msvcrt
    import tempfile
    import time

    PROGRAM = "sfe.exe"

    @contextlib.contextmanager
    def locked(folder: Path) -> Iterator[None]:
        """A folder cannot be locked, so a file that is named after it stands in."""
        name = hashlib.sha256(os.fsencode(os.path.normcase(folder.resolve()))).hexdigest()[:32]
        with open(Path(tempfile.gettempdir(), f"sfe-{name}.lock"), "ab") as file:
            while True:
                try:
                    msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
                    break
                except PermissionError:
                    time.sleep(0.05)
            try:
                yield
            finally:
                msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)

    def interrupt(child: "subprocess.Popen[bytes]") -> None:
        """Its commands end with it, and it has no cluster jobs to cancel."""
        child.terminate()

    def become(program: Path, arguments: Sequence[str]) -> None:
        """`execv` would not wait here. Ctrl-C reaches the program by itself."""
        signal.signal(signal.SIGINT, lambda *_: None)
        sys.exit(subprocess.call([program, *arguments]))

else:
    import fcntl

    PROGRAM = "sfe"

    @contextlib.contextmanager
    def locked(folder: Path) -> Iterator[None]:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            yield
        finally:
            os.close(descriptor)

    def interrupt(child: "subprocess.Popen[bytes]") -> None:
        # It has inherited an ignored interrupt, and would not hear one.
        is_deaf = signal.getsignal(signal.SIGINT) is signal.SIG_IGN
        child.send_signal(signal.SIGTERM if is_deaf else signal.SIGINT)

    def become(program: Path, arguments: Sequence[str]) -> None:
        os.execv(program, [PROGRAM, *arguments])
