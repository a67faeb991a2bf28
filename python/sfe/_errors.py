"""What is raised, and what is warned of."""

import difflib
import importlib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Any


class Error(Exception):
    """Any error of sfe. Its text has the cause and the remedy."""

    __module__ = "sfe"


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


def explained(cause: str, remedy: str) -> str:
    return f"{cause}\n  help: {remedy}"


def unknown(what: str, name: str, known: Iterable[str]) -> ResultsError:
    names = list(known)
    nearest = difflib.get_close_matches(name, names, n=1, cutoff=0.75)
    remedy = f"did you mean `{nearest[0]}`?" if nearest else f"use one of: {listed(names)}"
    return ResultsError(explained(f"the results have no {what} `{name}`", remedy if names else "there is none"))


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
        raise ModuleNotFoundError(explained(f"this needs {package}", f"pip install {package}")) from error
