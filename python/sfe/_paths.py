"""Paths as the program takes them."""

import os
from pathlib import Path

from ._errors import Error, PipelineError


def expanded(place: str | os.PathLike[str]) -> Path:
    """With `~` and `~name` as home folders, by the rule of the command line."""
    text = os.path.expanduser(place)
    if text.startswith("~") and "/" in text:
        remedy = f"write the path in full, or as ./{text} for a folder of that name"
        raise PipelineError(f"no home folder is known for `{text.partition('/')[0]}`", remedy)
    # `Path` drops the start of ./~/x, and the program would then expand the rest.
    return Path(text).absolute() if str(Path(text)).startswith("~") else Path(text)


def working_folder() -> Path | None:
    """None, if it has been removed."""
    try:
        return Path.cwd()
    except FileNotFoundError:
        return None


def existing(folder: Path | None) -> Path:
    """A working folder, for what cannot do without one."""
    if folder is None or not folder.is_dir():
        raise Error("the working folder no longer exists", "go to another with os.chdir, and begin again")
    return folder
