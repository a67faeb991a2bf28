"""What is raised, and what is warned of."""

import difflib
import importlib
import itertools
import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

# Lines of one kind for one stage.
MOST_POINTS = 5


@dataclass(frozen=True)
class Problem:
    """One thing that is wrong."""

    __module__ = "sfe"
    cause: str
    help: str | None = None
    place: str | None = None
    """Such as `pipeline.yaml:12:5`, `pipeline['stages']['made']['initial']` or `set['beta']`."""
    file: str | None = None
    line: int | None = None
    """In that file. Lines and columns count from 1."""
    column: int | None = None
    stage: str | None = None
    """The one that failed while it ran."""
    point: Mapping[str, float | str] = field(default_factory=dict)
    """The sweep point at which it did."""
    excerpt: tuple[str, str] | None = None
    """The offending line, and the marks that go under it."""

    def __str__(self) -> str:
        lines = [self.cause if self.stage is None else f"{label(self.stage, self.point)}: {self.cause}"]
        if self.place:
            lines.append(f"  --> {self.place}")
        if self.excerpt:
            number = f"{self.line} " if self.line else ""
            lines += [f"  {number}| {self.excerpt[0]}", f"  {' ' * len(number)}| {self.excerpt[1]}"]
        if self.help:
            lines.append(f"  help: {self.help}")
        return "\n".join(lines)


class Error(Exception):
    """Any error of sfe. It has one or more `problems`; `cause`, `help` and `place` are those of the first."""

    __module__ = "sfe"

    def __init__(self, cause: str | list[Problem] = "", help: str | None = None, place: str | None = None) -> None:
        self.problems: list[Problem] = cause if isinstance(cause, list) else [Problem(str(cause), help, place)]
        self.cause, self.help, self.place = self.problems[0].cause, self.problems[0].help, self.problems[0].place
        texts = []
        for stage, problems in itertools.groupby(self.problems, key=lambda problem: problem.stage):
            own = [str(problem) for problem in problems]
            texts += own if stage is None else first_few(stage, own)
        super().__init__("\n\n".join(texts))


class PipelineError(Error, ValueError):
    """The pipeline or the call is invalid, and nothing ran."""

    __module__ = "sfe"


class RunError(Error, RuntimeError):
    """A stage or a write failed. `results` has what finished, or is None."""

    __module__ = "sfe"
    results: Any = None


class ResultsError(Error, LookupError):
    """The results do not hold what was asked for."""

    __module__ = "sfe"


class SfeWarning(UserWarning):
    """A result may be less accurate than it looks."""

    __module__ = "sfe"


def label(stage: str, point: Mapping[str, float | str]) -> str:
    values = ", ".join(f"{name}={value}" for name, value in point.items())
    return f"{stage} [{values}]" if values else stage


def first_few(stage: str, lines: list[str]) -> list[str]:
    """And a count of the rest."""
    rest = len(lines) - MOST_POINTS
    return [*lines[:MOST_POINTS], f"{stage}: and {rest} more"] if rest > 0 else lines


def suggestion(name: str, known: Iterable[str]) -> str:
    names = list(known)
    if nearest := difflib.get_close_matches(name, names, n=1, cutoff=0.75):
        return f"did you mean `{nearest[0]}`?"
    return f"use one of: {listed(names)}" if names else "there is none"


def unknown(what: str, name: str, known: Iterable[str]) -> ResultsError:
    return ResultsError(f"the results have no {what} `{name}`", suggestion(name, known))


def listed(values: Iterable[object], most: int = 12) -> str:
    texts = [str(value) for value in values]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def warn(text: str) -> None:
    """At the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, SfeWarning, stacklevel=level)


def optional(package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(str(Problem(f"this needs {package}", f"pip install {package}"))) from error
