"""Finding the `sfe` program, and running it as a child."""

import base64
import contextlib
import importlib.metadata
import json
import os
import queue
import signal
import subprocess
import tempfile
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

from ._document import ROOT, Document
from ._errors import Error, PipelineError, Problem, RunError, warn
from ._paths import existing, expanded
from ._platform import PROGRAM, interrupt
from ._progress import REFRESH_SECONDS, Progress
from ._report import Stage, stage_of

INVALID = 2
INTERRUPTED = (130, -signal.SIGINT)

# Advice of the program that makes sense only for YAML, and what it is for a dict.
DICT_HELP = {
    "write `name: value` pairs, with a space after each colon": (
        'give a dict, as in {"loss": {"operator": c}} or {"z": op}'
    )
}


def program() -> Path:
    """The one that came with this package, and never another from the PATH. `SFE_PROGRAM` names a build of your own."""
    if chosen := os.environ.get("SFE_PROGRAM"):
        return expanded(chosen).absolute()
    # `pip install --target` puts it beside the package, and records another place.
    places = [Path(__file__).parents[1] / "bin" / PROGRAM]
    with contextlib.suppress(importlib.metadata.PackageNotFoundError):
        places += [Path(str(file.locate())) for file in importlib.metadata.files("sfe-floquet") or []]
    for place in places:
        if place.name == PROGRAM and place.is_file():
            return place
    raise Error("cannot find the sfe program", "install sfe-floquet with pip, or set SFE_PROGRAM")


def answer(question: Mapping[str, Any]) -> Any:
    """Has the program apply one of its own rules to results that were opened."""
    try:
        ended = subprocess.run([program(), "answer"], input=json.dumps(question).encode(), capture_output=True)
    except OSError as error:
        raise _cannot_start(error) from None
    if ended.returncode != 0:
        raise _cannot_start(ended.stderr.decode(errors="replace").strip())
    return json.loads(ended.stdout)


def _cannot_start(reason: object) -> Error:
    return Error(f"cannot start the sfe program: {reason}", "check the installation")


@dataclass(frozen=True)
class Outcome:
    summary: dict[str, Any]
    """What `--json` prints."""
    stages: list[Stage]
    warnings: list[str]
    """Those of the stages, each once with its points."""
    problems: list[Problem]
    """Of the stages that failed, and then those outside any stage."""


@dataclass
class Said:
    """The program's standard error, apart from its progress."""

    events: list[dict[str, Any]] = field(default_factory=list)
    text: str = ""
    """What is no event: a mistake in the flags, or the last words of a crash."""

    def each(self, kind: str) -> list[dict[str, Any]]:
        return [event for event in self.events if kind in event]


@dataclass(frozen=True)
class Call:
    """A pipeline with its settings, from which the program can be run again."""

    file: str
    folder: Path | None
    """The working folder, unless that had been removed."""
    document: Document | None = None
    settings: Mapping[str, str] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)
    flags: Sequence[str] = ()
    """Those that say where the cache is, and what the limits are."""
    more_stages: str | None = None
    part: Mapping[str, list[int]] | None = None
    """Plan only the chosen stages, at these places in the lists of swept values."""
    shows_progress: bool = True

    def start(self, command: str, flags: Sequence[str]) -> Outcome:
        """A stage that fails is no error here."""
        arguments = [str(program()), command, "--json", "--called", *self.flags, *flags, "--", self.file]
        with tempfile.TemporaryFile() as output:
            try:
                child = subprocess.Popen(
                    arguments, cwd=existing(self.folder), stdin=subprocess.PIPE, stdout=output, stderr=subprocess.PIPE
                )
            except OSError as error:
                raise _cannot_start(error) from None
            said = _follow(child, self._request(), Progress(self.shows_progress))
            output.seek(0)
            printed = output.read()
        if child.returncode in INTERRUPTED:
            raise KeyboardInterrupt
        for event in said.each("warning"):
            warn(event["warning"])
        if child.returncode in (0, 1) and printed.startswith(b"{"):
            summary = json.loads(printed)
            stages = [stage_of(stage) for stage in summary["stages"]]
            warnings = [event["stage_warning"] for event in said.each("stage_warning")]
            return Outcome(summary, stages, warnings, self._problems(said, stages))
        if child.returncode < 0:
            cause = f"the sfe program was ended by {signal.Signals(-child.returncode).name}\n{said.text}".strip()
            raise RunError(cause, "it may have run out of memory. What has finished is cached, so run again")
        text = (said.text or printed.decode(errors="replace")).removeprefix("error: ").strip()
        raise (PipelineError if child.returncode == INVALID else RunError)(self._problems(said, []) or text)

    def _problems(self, said: Said, stages: Sequence[Stage]) -> list[Problem]:
        problems = []
        for event in said.each("problem"):
            problem = self._problem(event["problem"])
            if stages and event["stage"] is not None:
                problem = replace(problem, stage=stages[event["stage"]].name, point=stages[event["stage"]].point)
            problems.append(problem)
        return problems

    def _problem(self, record: Mapping[str, Any]) -> Problem:
        """In the caller's terms."""
        cause, help, place = record["cause"], record["help"], record["place"]
        if record["limit"]:
            help = f"if that is meant, raise it with limits={{{record['limit']!r}: VALUE}}"
        for name, text in self.settings.items():
            if cause.startswith(flag := f"--set {name}={text}: "):
                return Problem(f"set[{name!r}]: {cause.removeprefix(flag)}", help, f"set[{name!r}]")
        # The lines of added stages are in no file.
        if place is None or self.more_stages:
            return Problem(cause, help)
        file, excerpt = place["file"], place["excerpt"]
        document = self.document if file == self.file else None
        if excerpt is None:
            return Problem(cause, help, ROOT) if document else Problem(cause, help, file, file)
        line, column, text, marks = excerpt["line"], excerpt["column"], excerpt["text"], excerpt["marks"]
        if not document:
            return Problem(cause, help, f"{file}:{line}:{column}", file, line, column, excerpt=(text, marks))
        indent = len(text) - len(text.lstrip())
        return Problem(cause, DICT_HELP.get(help, help), document.key_at(line), excerpt=(text[indent:], marks[indent:]))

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


def _follow(child: "subprocess.Popen[bytes]", request: bytes, progress: Progress) -> Said:
    """Until the child ends, which any exception here makes it do."""
    assert child.stdin and child.stderr
    lines: queue.Queue[bytes] = queue.Queue()
    said = Said()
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
                said.text += line.decode(errors="replace")
            elif {"warning", "stage_warning", "problem"} & (event := json.loads(line)).keys():
                said.events.append(event)
            else:
                progress.add(event)
        child.wait()
    finally:
        _stop(child)
        with contextlib.suppress(BrokenPipeError):
            child.stdin.close()
        progress.close()
    return said


def _stop(child: "subprocess.Popen[bytes]") -> None:
    """It may have jobs on a cluster to cancel first. A second interrupt does not wait for that."""
    try:
        interrupt(child)
        child.wait()
    finally:
        child.kill()
