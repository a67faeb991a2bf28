"""Finding the `sfe` program, and running it as a child."""

import base64
import contextlib
import importlib.metadata
import json
import os
import queue
import re
import signal
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from ._document import Document
from ._errors import Error, PipelineError, RunError, explained, warn
from ._progress import REFRESH_SECONDS, Progress

INVALID = 2
INTERRUPTED = (130, -signal.SIGINT)


def program() -> Path:
    """The one that came with this package, and never another from the PATH. `SFE_PROGRAM` names a build of your own."""
    if chosen := os.environ.get("SFE_PROGRAM"):
        return Path(chosen).absolute()
    # `pip install --target` puts it beside the package, and records another place.
    places = [Path(__file__).parents[1] / "bin" / "sfe"]
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        places += [Path(str(file.locate())) for file in importlib.metadata.files("sfe-floquet") or []]
    for place in places:
        if place.name == "sfe" and place.is_file():
            return place
    raise Error(explained("cannot find the sfe program", "install sfe-floquet with pip, or set SFE_PROGRAM"))


@dataclass(frozen=True)
class Call:
    """A pipeline with its settings, from which the program can be run again."""

    file: str
    folder: Path
    """The working folder."""
    document: Document | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    flags: Sequence[str] = ()
    """Those that say where the cache is, and what the limits are."""
    more_stages: str | None = None
    part: Mapping[str, list[int]] | None = None
    """Plan only the chosen stages, at these places in the lists of swept values."""
    shows_progress: bool = True

    def start(self, command: str, flags: Sequence[str]) -> dict[str, Any]:
        """What `--json` prints. A stage that fails is no error here."""
        arguments = [str(program()), command, "--json", "--called", *self.flags, *flags, "--", self.file]
        with tempfile.TemporaryFile() as output:
            try:
                child = subprocess.Popen(
                    arguments, cwd=self.folder, stdin=subprocess.PIPE, stdout=output, stderr=subprocess.PIPE
                )
            except OSError as error:
                raise Error(explained(f"cannot start the sfe program: {error}", "check the installation")) from None
            said = _follow(child, self._request(), Progress(self.shows_progress))
            output.seek(0)
            printed = output.read()
        if child.returncode in INTERRUPTED:
            raise KeyboardInterrupt
        if child.returncode in (0, 1) and printed.startswith(b"{"):
            summary: dict[str, Any] = json.loads(printed)
            return summary
        if child.returncode == INVALID:
            raise PipelineError(self.placed(said))
        if child.returncode < 0:
            cause = f"the sfe program was ended by {signal.Signals(-child.returncode).name}\n{said}".strip()
            said = explained(cause, "it may have run out of memory. What has finished is cached, so run again")
        raise RunError(self.placed(said or printed.decode(errors="replace")))

    def placed(self, message: str) -> str:
        """In the caller's terms."""
        message = re.sub(r"(?m)^error: ", "\n", message).strip()
        for name, text in self.settings.items():
            message = message.replace(f"--set {name}={text}", f"set[{name!r}]")
        message = re.sub(r"--limit (\w+)=VALUE", r"limits={'\1': VALUE}", message)
        if self.more_stages:
            message = re.sub(r"\n  --> .*\n.*\|.*\n.*\|.*", "", message)
        return self.document.placed(message, self.file) if self.document else message

    def _request(self) -> bytes:
        files = {name: base64.b64encode(contents).decode() for name, contents in self.files.items()}
        given = {
            "text": self.document.text() if self.document else None,
            "more_stages": self.more_stages,
            "set": list(self.settings.items()),
            "files": {name: {"bytes": text, "executable": False} for name, text in files.items()},
        }
        return json.dumps({"given": given, "part": self.part}).encode() + b"\n"


def _read(pipe: IO[bytes], lines: "queue.Queue[bytes]") -> None:
    with pipe:
        for line in pipe:
            lines.put(line)
    lines.put(b"")


def _follow(child: "subprocess.Popen[bytes]", request: bytes, progress: Progress) -> str:
    """Until the child ends, which any exception here makes it do. Returns what it said apart from its events."""
    assert child.stdin and child.stderr
    lines: queue.Queue[bytes] = queue.Queue()
    said, warnings = [], []
    try:
        threading.Thread(target=_read, args=(child.stderr, lines), daemon=True).start()
        with contextlib.suppress(BrokenPipeError):
            child.stdin.write(request)
            child.stdin.flush()
        while True:
            progress.refresh()
            try:
                line = lines.get(timeout=REFRESH_SECONDS)
            except queue.Empty:
                continue
            if not line:
                break
            if not line.startswith(b'{"') or not line.endswith(b"}\n"):
                said.append(line)
            elif "warning" in (event := json.loads(line)):
                warnings.append(event["warning"])
            else:
                progress.add(event)
        child.wait()
    finally:
        _stop(child)
        with contextlib.suppress(BrokenPipeError):
            child.stdin.close()
        progress.close()
    for warning in warnings:
        warn(warning)
    return b"".join(said).decode(errors="replace")


def _stop(child: "subprocess.Popen[bytes]") -> None:
    """It may have jobs on a cluster to cancel first. A second interrupt does not wait for that."""
    try:
        child.send_signal(signal.SIGINT)
        child.wait()
    finally:
        child.kill()
