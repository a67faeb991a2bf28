"""Fails if two files of src/ import each other, or a layer imports one above it.

A name counts as imported from the file that defines it, whichever `mod.rs` passes it on.
"""

import re
import sys
from pathlib import Path

Module = tuple[str, ...]

SOURCE = Path(__file__).parent.parent / "src"

# Each top-level module may use only these others.
LAYERS = {
    "support": set(),
    "linalg": set(),
    "table": {"support"},
    "plot": {"support"},
    "physics": {"support", "linalg"},
    "pipeline": {"support", "linalg", "table", "physics"},
    "engine": {"support", "linalg", "table", "pipeline"},
    "stages": {"support", "linalg", "table", "physics", "pipeline", "engine", "plot"},
}


def flattened(tree: str) -> list[Module]:
    """The paths of `a::{b, c::d}`."""
    head, brace, body = tree.partition("{")
    prefix = tuple(part.split(" as ")[0].strip() for part in head.split("::") if part.strip())
    if not brace:
        return [prefix[:-1] if prefix[-1:] == ("self",) else prefix]
    paths, depth, start = [], 0, 0
    body = body[: body.rindex("}")] + ","
    for index, character in enumerate(body):
        depth += (character == "{") - (character == "}")
        if character == "," and depth == 0:
            if body[start:index].strip():
                paths += [prefix + path for path in flattened(body[start:index])]
            start = index + 1
    return paths


def absolute(path: Module, within: Module) -> Module:
    if path[0] == "crate":
        return path[1:]
    while path[:1] == ("super",):
        path, within = path[1:], within[:-1]
    return within + path


def main() -> int:
    texts: dict[Module, str] = {}
    for file in SOURCE.rglob("*.rs"):
        if file.stem not in ("tests", "main"):
            module = tuple(
                part for part in file.relative_to(SOURCE).with_suffix("").parts if part not in ("mod", "lib")
            )
            texts[module] = re.sub(r"//.*", "", file.read_text().split("#[test]")[0])
    passed_on = {
        module + path[-1:]: absolute(path, module)
        for module, text in texts.items()
        for tree in re.findall(r"^pub(?:\(\w+\))? use ([^;]+);", text, re.MULTILINE)
        for path in flattened(tree)
    }

    def home(path: Module) -> Module:
        for length in range(len(path), 0, -1):
            if path[:length] in texts:
                return path[:length]
            if passed_on.get(path[:length], path[:length]) != path[:length]:
                return home(passed_on[path[:length]] + path[length:])
        return ()

    imports: dict[Module, set[Module]] = {}
    for module, text in texts.items():
        paths = [path for tree in re.findall(r"^\s*use ([^;]+);", text, re.MULTILINE) for path in flattened(tree)]
        code = re.sub(r"^\s*(pub\S* )?use [^;]+;", "", text, flags=re.MULTILINE)
        paths += [tuple(path.split("::")) for path in re.findall(r"(?<![:\w])[a-z_]+(?:::\w+)+", code)]
        imports[module] = {home(absolute(path, module)) for path in paths} - {module, ()}

    faults = []
    for module, used in sorted(imports.items()):
        for other in sorted(used):
            names = "::".join(module), "::".join(other)
            if module < other and module in imports[other]:
                faults.append("{} and {} import each other".format(*names))
            if module and module[0] in LAYERS and other[0] not in LAYERS[module[0]] | {module[0]}:
                faults.append("{} imports {}, which lies above it".format(*names))
    print("\n".join(faults) or f"The imports of {len(texts)} files are in order.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
