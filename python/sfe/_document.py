"""A dict as the YAML of a pipeline, with the key that each line came from."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ._values import Bare, Plain, Values

ROOT = "pipeline"

_WORD = re.compile(r"[A-Za-z_][A-Za-z0-9_./-]*")
_SPECIAL = {"null", "true", "false", "yes", "no", "on", "off"}


class Document:
    def __init__(self, pipeline: Mapping[str, Any], values: Values) -> None:
        plain = values.plain(pipeline, ROOT)
        assert isinstance(plain, dict)
        self.sections = plain
        for name, stage in self.stages().items():
            _fill_in_size(stage, f"{ROOT}['stages'][{name!r}]", values)

    def stages(self) -> dict[str, dict[str, Plain]]:
        stages = self.sections.get("stages")
        listed = stages.items() if isinstance(stages, dict) else []
        return {name: stage for name, stage in listed if isinstance(stage, dict)}

    def text(self) -> str:
        return "".join(f"{line}\n" for line, _ in _lines(self.sections, ROOT))

    def placed(self, message: str, file: str) -> str:
        """The program's message, with keys in place of its lines and columns."""
        keys = [key for _, key in _lines(self.sections, ROOT)]

        def place(found: re.Match[str]) -> str:
            if not found[1]:
                return f"--> {ROOT}"
            indent = len(found[2]) - len(found[2].lstrip())
            key = keys[min(int(found[1]), len(keys)) - 1]
            return f"--> {key}\n  | {found[2][indent:]}\n  | {found[3][indent:]}"

        message = re.sub(
            r"write `name: value` pairs.*", 'give a dict, as in {"loss": {"operator": c}} or {"z": op}', message
        )
        return re.sub(rf"--> {re.escape(file)}(?::(\d+):\d+\n +\d+ \| (.*)\n +\| (.*))?", place, message)


def _fill_in_size(stage: dict[str, Plain], where: str, values: Values) -> None:
    """A system of levels that states no size takes that of its stage's `Qobj`."""
    system = stage.get("system")
    if not isinstance(system, dict) or system.get("kind") != "levels" or {"dimension", "dimensions"} & set(system):
        return
    sizes = next((sizes for key, sizes in values.subsystems.items() if key.startswith(where)), ())
    if len(sizes) == 1:
        system["dimension"] = Bare(sizes[0])
    elif sizes:
        system["dimensions"] = [Bare(size) for size in sizes]


def _inline(value: Plain) -> str | None:
    """Nothing, if it holds a map with keys."""
    if isinstance(value, str):
        if isinstance(value, Bare) or (_WORD.fullmatch(value) and value.lower() not in _SPECIAL):
            return value
        quoted = json.dumps(value, ensure_ascii=False)
        return "".join(letter if letter.isprintable() else f"\\U{ord(letter):08x}" for letter in quoted)
    if isinstance(value, dict):
        return None if value else "{}"
    items = [_inline(item) for item in value]
    return None if None in items else "[" + ", ".join(filter(None, items)) + "]"


def _lines(value: Plain, where: str) -> list[tuple[str, str]]:
    if isinstance(value, dict):
        heads = [(f"{_inline(key)}:", item, f"{where}[{key!r}]") for key, item in value.items()]
    else:
        heads = [("-", item, f"{where}[{index}]") for index, item in enumerate(value)]
    lines = []
    for head, item, key in heads:
        inline = _inline(item)
        if inline is not None:
            lines.append((f"{head} {inline}", key))
            continue
        inner = [(f"  {line}", own) for line, own in _lines(item, key)]
        lines += [(f"-{inner[0][0][1:]}", inner[0][1]), *inner[1:]] if head == "-" else [(head, key), *inner]
    return lines
