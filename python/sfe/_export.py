"""Getting a drive's operators out of the program, by adding an `equation` stage to its pipeline."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._equation import Equation, equation_of, matrices
from ._errors import PipelineError, ResultsError, RunError, explained, warn
from ._points import Points
from ._program import Call
from ._report import stage_of
from ._tables import Tables
from ._values import Values, array_files

ADDED = "sfe-equation"

REMEDY = "give sfe.open the `pipeline` and the arrays in `set` that made them, or run it again"


def run_added(
    call: Call, points: Points, stage: str, record: Mapping[str, Any], fields: Mapping[str, Any], out: Path
) -> Tables:
    """Runs the pipeline again at the point of `record`, with the stage `ADDED` from `stage`."""
    _check_at_hand(call)
    plain = Values().plain(fields, "fields")
    if not isinstance(plain, dict):
        raise ResultsError(explained("`fields` is not a dict", 'write it as {"refine": 4}'))
    part = {name: [list(points.axes[name]).index(value)] for name, value in record["point"].items()}
    added = json.dumps({ADDED: {**plain, "kind": "equation", "from": stage}})
    try:
        summary = dataclasses.replace(call, part=part, more_stages=added).start(
            "run", [f"--out={out}", f"--stage={ADDED}"]
        )
    except PipelineError as error:
        if ADDED not in str(error):
            raise
        message = str(error).replace(f"stage `{ADDED}`", "qutip")
        raise PipelineError(
            f'{message}. The fields go into a dict, as in qutip("{stage}", {{"duration": 10}})'
        ) from None
    stages = [stage_of(ran) for ran in summary["stages"]]
    if errors := [ran.error for ran in stages if ran.error] + summary["errors"]:
        raise RunError("\n".join(errors))
    tables = Tables(out)
    if [own["key"] for own in tables.points.stages[stage]["points"]] != [record["key"]]:
        raise ResultsError(explained(f"`{stage}` in {call.file} is no longer that of these results", REMEDY))
    for warning in next(ran.warnings for ran in stages if ran.name == ADDED):
        warn(f"{stage}: {warning}")
    return tables


def _check_at_hand(call: Call) -> None:
    file = call.folder / call.file
    if not (call.document or file.is_file()):
        raise ResultsError(explained(f"the pipeline of these results, {call.file}, is not at hand", REMEDY))
    for name in array_files(" ".join(call.settings.values())):
        if name not in call.files and not (file.parent / name).exists():
            raise ResultsError(explained("an array that was `set` for these results is not at hand", REMEDY))


def read_equation(tables: Tables, stage: str, point: Mapping[str, Any], sizes: list[int]) -> Equation:
    swept = tables.points.one(stage, point)["point"]

    def column(table: Any, name: str) -> Any:
        while name in swept:
            name += "_"
        return table[name].to_numpy()

    summary, channels, collapse, hamiltonian = (
        tables.at(stage, table, point) for table in ("summary", "channels", "collapse", "hamiltonian")
    )
    span, repeats = float(column(summary, "span")[0]), bool(column(summary, "repeats")[0])
    names, owners = column(channels, "channel").tolist(), column(collapse, "channel")
    samples = [matrices(hamiltonian), *(matrices(collapse.filter(owners == name)) for name in names)]
    return equation_of(samples, names, column(channels, "efficiency").tolist(), sizes, span, repeats)
