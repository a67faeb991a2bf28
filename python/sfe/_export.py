"""Getting a drive's operators out of the program, by adding an `equation` stage to its pipeline."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._equation import Equation, checks_of, equation_of, matrices
from ._errors import PipelineError, Problem, ResultsError, RunError, warn
from ._paths import existing
from ._points import Points
from ._program import Call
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
        raise ResultsError("`fields` is not a dict", 'write it as {"refine": 4}')
    part = {name: [points.axes[name].values.index(value)] for name, value in record["point"].items()}
    added = json.dumps({ADDED: {**plain, "kind": "equation", "from": stage}})
    try:
        outcome = dataclasses.replace(call, part=part, more_stages=added).start(
            "run", [f"--out={out}", f"--stage={ADDED}"]
        )
    except PipelineError as error:
        raise PipelineError([_as_argument(problem, stage) for problem in error.problems]) from None
    if outcome.problems:
        raise RunError(outcome.problems)
    tables = Tables(out)
    if [own["key"] for own in tables.points.stages[stage]["points"]] != [record["key"]]:
        raise ResultsError(f"`{stage}` in {call.file} is no longer that of these results", REMEDY)
    for warning in next(ran.warnings for ran in outcome.stages if ran.name == ADDED):
        warn(f"{stage}: {warning}")
    return tables


def _as_argument(problem: Problem, stage: str) -> Problem:
    """The caller of `qutip` knows nothing of the added stage."""
    if ADDED not in problem.cause:
        return problem
    usage = f'The fields go into a dict, as in qutip("{stage}", {{"duration": 10}})'
    help = f"{problem.help}. {usage}" if problem.help else usage
    return Problem(problem.cause.replace(f"stage `{ADDED}`", "qutip"), help, "fields")


def _check_at_hand(call: Call) -> None:
    file = existing(call.folder) / call.file
    if not (call.document or file.is_file()):
        raise ResultsError(f"the pipeline of these results, {call.file}, is not at hand", REMEDY)
    for name in array_files(" ".join(call.settings.values())):
        if name not in call.files and not (file.parent / name).exists():
            raise ResultsError("an array that was `set` for these results is not at hand", REMEDY)


def read_equation(tables: Tables, stage: str, point: Mapping[str, Any], sizes: list[int]) -> Equation:
    summary, channels = (tables.columns(stage, table, point) for table in ("summary", "channels"))
    span, repeats, names = float(summary("span")[0]), bool(summary("repeats")[0]), channels("channel").tolist()
    collapse, owners = tables.at(stage, "collapse", point), tables.columns(stage, "collapse", point)("channel")
    samples = [
        matrices(tables.at(stage, "hamiltonian", point)),
        *(matrices(collapse.filter(owners == name)) for name in names),
    ]
    equation = equation_of(samples, names, channels("efficiency").tolist(), sizes, span, repeats)
    if f"{stage}/checks" not in tables.names:
        return equation
    checks, keep = tables.columns(stage, "checks", point), matrices(tables.at(stage, "keep", point))
    figures = (float(checks(name)[0]) for name in ("interval", "miss", "false_alarm"))
    return dataclasses.replace(equation, checks=checks_of(keep, sizes, *figures))
