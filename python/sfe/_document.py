"""A dict as the YAML of a pipeline, with the key that each line came from."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from ._errors import PipelineError
from ._values import Bare, Plain, Values, texts

ROOT = "pipeline"

# The kinds of stage whose fields may be the names of files, or any text.
TAKE_PATHS = ("command", "data", "figure")

_WORD = re.compile(r"[A-Za-z_][A-Za-z0-9_./-]*")
_SPECIAL = {"null", "true", "false", "yes", "no", "on", "off"}


class Document:
    def __init__(self, pipeline: Mapping[str, Any], values: Values) -> None:
        plain = values.plain(pipeline, ROOT)
        assert isinstance(plain, dict)
        self.sections = plain
        for section in ("params", "sweep"):
            values.refuse_paths(f"{ROOT}[{section!r}]")
        for name, stage in self.stages().items():
            if stage.get("kind") not in TAKE_PATHS:
                values.refuse_paths(stage_key(name))
            self._fill_in_size(name, values)

    def stages(self) -> dict[str, dict[str, Plain]]:
        stages = self.sections.get("stages")
        listed = stages.items() if isinstance(stages, dict) else []
        return {name: stage for name, stage in listed if isinstance(stage, dict)}

    def text(self) -> str:
        return "".join(f"{line}\n" for line, _ in _lines(self.sections, ROOT))

    def key_at(self, line: int) -> str:
        """The key that a line of the text came from. Lines count from 1."""
        lines = _lines(self.sections, ROOT)
        return lines[min(line, len(lines)) - 1][1] if lines else ROOT

    def lineage(self, name: str) -> dict[str, dict[str, Plain]]:
        """A stage, the one that it is `from`, and so on."""
        stages, found = self.stages(), {}
        while name in stages and name not in found:
            found[name] = stages[name]
            name = str(stages[name].get("from"))
        return found

    def _fill_in_size(self, name: str, values: Values) -> None:
        """A system of levels that states no size takes that of its stage's `Qobj`."""
        system = self.stages()[name].get("system")
        if not isinstance(system, dict) or system.get("kind") != "levels" or {"dimension", "dimensions"} & set(system):
            return
        where = next((key for key in values.subsystems if key.startswith(stage_key(name))), None)
        if where is None:
            return
        sizes = values.subsystems[where]
        if where in values.renumbered and self._numbers_subsystems(name):
            cause = f"this has the subsystems {list(values.renumbered[where])}, but sfe has none of one level"
            remedy = f"give the system `dimensions`: {list(sizes)}, and count the subsystems in that list"
            raise PipelineError(f"{cause}, so the others would get other numbers", remedy, where)
        if len(sizes) > 1:
            system["dimensions"] = [Bare(size) for size in sizes]
        else:
            system["dimension"] = Bare(math.prod(sizes))

    def _numbers_subsystems(self, source: str) -> bool:
        """Whether anything may name a subsystem of this stage's system by its number."""
        kinds = [stage.get("kind") for name, stage in self.stages().items() if source in self.lineage(name)]
        has_on = any(re.search(r"\bon\s*\(", text) for text in texts(self.sections))
        return has_on or "reduce" in kinds or "entanglement" in kinds


def stage_key(name: str) -> str:
    return f"{ROOT}['stages'][{name!r}]"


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
