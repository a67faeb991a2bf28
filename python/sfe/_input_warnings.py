"""Warnings about Python values that the program, which sees only their entries, may take in another sense."""

import contextlib
import json
import math
import re
from collections.abc import Mapping

from ._document import ROOT, Document, stage_key
from ._points import Points
from ._values import Plain, Values, expression, texts

Sizes = tuple[int, ...]

OTHER_LEVELS = "Its entries may stand for other levels"


def input_warnings(values: Values, points: Points, document: Document | None, settings: Mapping[str, str]) -> list[str]:
    records = [record for stage in points.stages.values() for record in stage["points"]]

    def field(name: str) -> set[str]:
        return {record["fields"][name] for record in records if name in record["fields"]}

    declared = {tuple(json.loads(sizes)) for sizes in field("system.dimensions")}
    reduced = {tuple(points.subsystems(record)) for record in records if points.is_reduced(record)}
    levels = {int(size) for size in field("system.dimension")}
    cutoff = max(map(int, field("system.cutoff")), default=0)
    padded = [where for where, size in values.ladders.items() if size < cutoff and size not in levels]
    whole = [where for name in points.axes for where in (f"set[{name!r}]", f"{ROOT}['sweep'][{name!r}]")]
    mismatched = _of_subsystems(values, declared, {sizes for sizes in reduced if len(sizes) > 1}, levels)
    if document:
        mismatched |= _of_keep(values, points, document, settings)
    return [
        *mismatched.values(),
        *(of_ladder(values, where) for where in padded),
        *(
            f"{where} is swept as one matrix. Write list(A) to sweep over its rows, or [A] for the one matrix"
            for where in whole
            if where in values.arrays
        ),
    ]


def of_ladder(values: Values, where: str) -> str:
    size = values.ladders[where]
    return (
        f"{where} looks like an oscillator's operator that is cut off at {size} levels. A cavity pads it with zeros, "
        'so neither a larger `cutoff` nor `converge` shows the error. Write it with "a" and "n", within '
        f"project(…, {size}) if the cut is meant"
    )


def _of_subsystems(values: Values, declared: set[Sizes], reduced: set[Sizes], levels: set[int]) -> dict[str, str]:
    """For each value whose subsystems are not those of a system, or of another value, with as many levels."""
    products = {where: sizes for where, sizes in values.subsystems.items() if len(sizes) > 1}
    known, found = declared | reduced, {}
    for where, sizes in products.items():
        rivals: dict[str, Sizes] = {}
        if sizes not in known:
            rivals |= {f"the system declares {list(other)}": other for other in sorted(declared)}
            rivals |= {f"`reduce` leaves {list(other)}, in the system's order": other for other in sorted(reduced)}
        rivals |= {f"{name} has {list(other)}": other for name, other in products.items() if {sizes, other} - known}
        rival = next(
            (text for text, other in rivals.items() if other != sizes and math.prod(other) == math.prod(sizes)), None
        )
        if not levels:
            rival = "a cavity is one mode"
        if rival:
            found[where] = f"{where} has the subsystems {list(sizes)}, but {rival}. {OTHER_LEVELS}"
    return found


def _of_keep(values: Values, points: Points, document: Document, settings: Mapping[str, str]) -> dict[str, str]:
    """For each value that fits a `keep` as it is written. The program sorts that, and equal sizes would not show it."""
    definitions: dict[str, Plain] = {}
    for section in ("params", "sweep"):
        if isinstance(names := document.sections.get(section), dict):
            definitions |= names
    definitions |= settings
    found = {}
    for name, stage in document.stages().items():
        reductions = [(own, fields) for own, fields in document.lineage(name).items() if fields["kind"] == "reduce"]
        # The nearest one decides what this stage's subsystems are.
        for reduction, fields in reductions[:1]:
            keep, kept = _numbers(fields.get("keep", []), definitions), points.stages[reduction]["points"]
            # A swept name has a list too, but of the values of several points.
            if keep == sorted(keep) or sorted(keep) != json.loads(kept[0]["fields"]["keep"]):
                continue
            sizes = dict(zip(sorted(keep), points.subsystems(kept[0]), strict=True))
            keys = [stage_key(name)]
            for used in _names_used(stage, definitions):
                keys += [f"set[{used!r}]", f"{ROOT}['params'][{used!r}]", f"{ROOT}['sweep'][{used!r}]"]
            for where, own in values.subsystems.items():
                if own == tuple(sizes[index] for index in keep) and where.startswith(tuple(keys)):
                    found[where] = (
                        f"{where} has the subsystems {list(own)}, as if in the order of `keep`: {keep}, but "
                        f"`{reduction}` leaves {list(sizes.values())}, in the system's order. {OTHER_LEVELS}. Write "
                        f"both in the order {sorted(keep)}"
                    )
    return found


def _numbers(value: Plain, definitions: Mapping[str, Plain]) -> list[int]:
    """Those of a list that is written out, here or as a parameter. Any other expression gives none."""
    text = expression(value)
    with contextlib.suppress(TypeError, ValueError):
        return [int(number) for number in json.loads(expression(definitions.get(text, text)))]
    return []


def _names_used(value: Plain, definitions: Mapping[str, Plain]) -> set[str]:
    """The parameters and swept names in a value, directly or through others."""
    used: set[str] = set()
    pending = [value]
    while pending:
        words = {word for text in texts(pending.pop()) for word in re.findall(r"\w+", text)}
        for name in (words & definitions.keys()) - used:
            used.add(name)
            pending.append(definitions[name])
    return used
