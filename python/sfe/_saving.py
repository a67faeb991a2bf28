"""A dict as files that the command line can run."""

import hashlib
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._document import Document
from ._errors import PipelineError, suggestion
from ._paths import existing, expanded, working_folder
from ._values import Values, array_files, texts

_LOADED = re.compile(r"""\bload\s*\(\s*(['"])(.*?)\1""")


def save(pipeline: Mapping[str, Any], path: str | os.PathLike[str], *, set: Mapping[str, Any] | None = None) -> Path:
    """Writes a dict as YAML, with its matrices in the folder `arrays` beside it. `sfe run` gives it the same keys.

    Files that it names by relative paths are copied along. No file with other contents is overwritten, apart from a
    pipeline that was saved this way and not edited since.
    """
    if not isinstance(pipeline, Mapping):
        raise PipelineError("only a dict can be saved", "give the dict first, and then the path")
    path, values = expanded(path), Values()
    document = Document(_with_settings(pipeline, set or {}), values)
    if path.exists() and (path.is_dir() or _headed(path.read_bytes().partition(b"\n")[2]) != path.read_bytes()):
        cause = f"{path} exists, and sfe.save did not write it as it is now"
        raise PipelineError(cause, "remove it, or choose another name")
    own = _own_files(document, path.parent)
    files = {**values.files, **{name: Path(name).read_bytes() for name in own}}
    for name, contents in files.items():
        if (path.parent / name).exists() and (path.parent / name).read_bytes() != contents:
            cause = f"{path.parent / name} exists with other contents"
            raise PipelineError(cause, "remove it, or save into another folder")
    for name, contents in {**files, path.name: _headed(document.text().encode())}.items():
        _write(path.parent / name, contents)
    for name in own:
        shutil.copymode(name, path.parent / name)
    return path


def _headed(text: bytes) -> bytes:
    digest = hashlib.sha256(text).hexdigest()[:8]
    return f"# Written by sfe.save, which overwrites it only while it is unedited ({digest}).\n".encode() + text


def _with_settings(pipeline: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    changed = dict(pipeline)
    sections = {name: section for section in ("params", "sweep") for name in pipeline.get(section) or {}}
    for name, value in settings.items():
        if name not in sections:
            raise PipelineError(f"set: unknown parameter `{name}`", suggestion(name, sections), f"set[{name!r}]")
        changed[sections[name]] = {**changed[sections[name]], name: value}
    return changed


def _own_files(document: Document, folder: Path) -> list[str]:
    """Those of the user that must be copied. A dict's paths start in the working folder, and a file's in its own."""
    if existing(working_folder()).resolve() == folder.resolve():
        return []
    names = [found[2] for text in texts(document.sections) for found in _LOADED.finditer(text)]
    for stage in document.stages().values():
        names += texts([stage.get("files", []), stage.get("file", [])])
    names = [name for name in names if not os.path.isabs(os.path.expanduser(name)) and name != "null"]
    names = [name for name in names if Path(name).exists() or not array_files(name)]
    for name in names:
        if ".." in Path(name).parts or not Path(name).is_file():
            cause = f"{name} is no file within the working folder, so it cannot be copied to {folder}"
            raise PipelineError(cause, "give its absolute path")
    return names


def _write(path: Path, contents: bytes) -> None:
    """Whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_bytes(contents)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
