"""The files of one run's results. They stay that run's when this process writes other results into the folder."""

import contextlib
import io
import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ._errors import ResultsError
from ._paths import existing, working_folder
from ._platform import locked

FORMAT = 1

_living: "weakref.WeakKeyDictionary[Folder, None]" = weakref.WeakKeyDictionary()


def _identity(status: os.stat_result) -> tuple[int, int, int]:
    """sfe replaces a file by a rename, so another file has another of these."""
    return status.st_ino, status.st_size, status.st_mtime_ns


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = (path if path.is_absolute() else existing(working_folder()) / path).resolve()
        self.manifest = _manifest(self.path)
        self.identities: dict[str, tuple[int, int, int]] = {}
        for name in self.manifest["files"]:
            with contextlib.suppress(OSError):
                if "/" in name and ".." not in Path(name).parts:
                    self.identities[name] = _identity((self.path / name).stat())
        self.kept: dict[str, Path] = {}
        _living[self] = None

    def __deepcopy__(self, _: object) -> "Folder":
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, kept={})
        _living[self] = None

    def open(self, name: str, opener: Callable[[bytes], Any] = io.FileIO) -> Any:
        """The file that `opener` gives for a path, once it is known to be this run's."""
        with contextlib.suppress(FileNotFoundError), contextlib.ExitStack() as stack:
            file = stack.enter_context(opener(os.fsencode(self.path / name)))
            # pyarrow 12 gives no descriptor to ask. But a replaced file never gets its name back, so if the name is
            # still that of this run's file after the opening, it was so before.
            if _identity((self.path / name).stat()) == self.identities[name]:
                stack.pop_all()
                return file
        with contextlib.suppress(KeyError, FileNotFoundError):
            return opener(os.fsencode(self.kept[name]))
        cause = f"{self.path / name} has been changed or removed since these results were made"
        raise ResultsError(cause, "run or open them again; give runs in other processes their own `out`")

    def keep(self) -> None:
        """Takes a second name for each file, which costs no space until the file is replaced."""
        if self.kept or not self.identities:
            return
        aside = Path(tempfile.mkdtemp(prefix=".sfe-kept-", dir=self.path))
        weakref.finalize(self, _remove, aside, os.getpid())
        for index, (name, identity) in enumerate(self.identities.items()):
            with contextlib.suppress(FileNotFoundError):
                if _identity((self.path / name).stat()) == identity:
                    try:
                        os.link(self.path / name, aside / str(index))
                    except OSError:
                        shutil.copyfile(self.path / name, aside / str(index))
                    self.kept[name] = aside / str(index)


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads((folder / "manifest.json").read_bytes())
        if manifest["generator"] != "sfe" or not {"format", "files", "stages"} <= set(manifest):
            raise ValueError("sfe did not write its manifest.json")
    except (OSError, ValueError, KeyError, TypeError) as error:
        inner = sorted(found.parent for found in folder.glob("*/manifest.json"))
        remedy = f"did you mean {inner[0]}?" if inner else "name a folder that a run wrote, or run the pipeline again"
        raise ResultsError(f"{folder} holds no results: {error}", remedy) from None
    if manifest["format"] > FORMAT:
        raise ResultsError(f"{folder} was written by a newer sfe", "install that")
    if not manifest["stages"]:
        cause = f"the run that writes {folder} is under way, or was interrupted"
        raise ResultsError(cause, "wait for it, or run it again; what has finished is cached")
    return manifest


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Runs that write one folder take turns. Whatever keeps it from being written is the program's to report."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            for made in reversed([folder for folder in [path, *path.parents] if not folder.exists()]):
                made.mkdir(exist_ok=True)
                stack.callback(_remove_if_empty, made)
            stack.enter_context(locked(path))
        for folder in [reference() for reference in _living.keyrefs()]:
            with contextlib.suppress(OSError):
                if folder is not None and folder.path == path.resolve():
                    folder.keep()
        yield


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
