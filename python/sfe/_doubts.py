"""What a Python value meant may differ from what the program, which sees only its entries, makes of it."""

import json
import math
from collections.abc import Mapping
from typing import Any

from ._values import Values


def doubts(values: Values, manifest: Mapping[str, Any]) -> list[str]:
    records = [record for stage in manifest["stages"].values() for record in stage["points"]]

    def field(name: str) -> set[str]:
        return {record["fields"][name] for record in records if name in record["fields"]}

    declared = {tuple(json.loads(sizes)) for sizes in field("system.dimensions")}
    levels = {int(size) for size in field("system.dimension")}
    cutoff = max(map(int, field("system.cutoff")), default=0)
    swept = {name for record in records for name in record["point"]}
    padded = [where for where, size in values.ladders.items() if size < cutoff and size not in levels]
    whole = [where for name in swept for where in (f"set[{name!r}]", f"pipeline['sweep'][{name!r}]")]
    return [
        *_of_subsystems(values, declared, levels),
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


def _of_subsystems(values: Values, declared: set[tuple[int, ...]], levels: set[int]) -> list[str]:
    products = {where: sizes for where, sizes in values.subsystems.items() if len(sizes) > 1}
    found = []
    for where, sizes in products.items():
        rivals = {f"the system declares {list(other)}": other for other in sorted(declared) if sizes not in declared}
        rivals |= {f"{name} has {list(other)}": other for name, other in products.items() if {sizes, other} - declared}
        rival = next(
            (text for text, other in rivals.items() if other != sizes and math.prod(other) == math.prod(sizes)), None
        )
        if not levels:
            rival = "a cavity is one mode"
        if rival:
            found.append(
                f"{where} has the subsystems {list(sizes)}, but {rival}. Its entries may stand for other levels"
            )
    return found
