"""The commands of the program, as functions."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._document import Document
from ._errors import Error, PipelineError, ResultsError, RunError, optional
from ._folder import Folder, writing
from ._input_warnings import input_warnings, of_ladder
from ._paths import expanded, working_folder
from ._program import Call, answer
from ._report import Plan, Report, few
from ._results import Results
from ._values import Values, expression

if TYPE_CHECKING:
    import pandas

Place = str | os.PathLike[str]
Pipeline = Place | Mapping[str, Any]
Names = str | Sequence[str]

# What the program calls a pipeline that has no file, and where its results go.
DICT = "<dict>"
DICT_RESULTS = "notebook"


def run(
    pipeline: Pipeline = "pipeline.yaml",
    *,
    set: Mapping[str, Any] | None = None,
    out: Place | None = None,
    cache: Place | None = None,
    stages: Names = (),
    force: Names = (),
    jobs: int | None = None,
    keep_going: bool = False,
    limits: Mapping[str, float] | None = None,
    flags: Sequence[str] = (),
    progress: bool = True,
) -> Results:
    """Runs what is not cached, and returns the results.

    Args:
        pipeline: A YAML file, or a dict of the same structure. Arrays, sparse matrices and `Qobj`s may stand in it.
        set: New values for parameters and swept names.
        out: The folder of results; by default `results/<file stem>`, or `results/notebook` for a dict.
        cache: By default `SFE_CACHE`, or else `.sfe`.
        stages: Only these, and what they need.
        force: Stages to run even if they are cached.
        jobs: Threads; by default one to a core.
        keep_going: After a failure, go on with what does not depend on it. The `RunError` has the `results`.
        limits: New values for the limits on input.
        flags: More of the command line's, such as `["--executor=slurm", "--profile=site.yaml"]`.
        progress: Whether a run of more than a second shows its progress, in a notebook or on a terminal.
    """
    call, values = _call(pipeline, set, cache, limits, progress)
    folder = Path("results", DICT_RESULTS if call.document else Path(call.file).stem) if out is None else expanded(out)
    more = [f"--out={folder}", *_flags(stages, force, jobs, flags), *["--keep-going"] * keep_going]
    with writing(folder):
        outcome = call.start("run", more)
        if outcome.problems:
            failure = RunError(outcome.problems)
            with contextlib.suppress(ResultsError):
                if not outcome.summary["errors"]:
                    failure.results = Results(folder, call, outcome.stages, values.subsystems.values())
            Report(outcome.stages)._warn(outcome.warnings)
            raise failure
        results = Results(folder, call, outcome.stages, values.subsystems.values())
    results._input_warnings = input_warnings(values, results._points, call.document, call.settings)
    results._warn(outcome.warnings)
    return results


def plan(
    pipeline: Pipeline = "pipeline.yaml",
    *,
    set: Mapping[str, Any] | None = None,
    cache: Place | None = None,
    stages: Names = (),
    force: Names = (),
    limits: Mapping[str, float] | None = None,
) -> Plan:
    """Says what `run` would compute, and why. It changes nothing."""
    call, _ = _call(pipeline, set, cache, limits, progress=False)
    outcome = call.start("plan", _flags(stages, force))
    planned = Plan(outcome.stages)
    planned._warn(outcome.warnings)
    return planned


def converge(
    pipeline: Pipeline = "pipeline.yaml",
    *,
    set: Mapping[str, Any] | None = None,
    cache: Place | None = None,
    stages: Names = (),
    jobs: int | None = None,
    limits: Mapping[str, float] | None = None,
    progress: bool = True,
) -> "pandas.DataFrame":
    """How far each analysis table moves when the cutoff, and then the steps, are doubled."""
    call, values = _call(pipeline, set, cache, limits, progress)
    outcome = call.start("converge", _flags(stages, jobs=jobs))
    report = Report(outcome.stages)
    if any(change["doubled"] == "cutoff" for change in outcome.summary["changes"]):
        report._input_warnings = [of_ladder(values, where) for where in values.ladders]
    report._warn(outcome.warnings)
    if outcome.problems:
        raise RunError(outcome.problems)
    changes: pandas.DataFrame = optional("pandas").DataFrame(outcome.summary["changes"])
    return changes


def open(
    folder: Place,
    *,
    pipeline: Pipeline | None = None,
    set: Mapping[str, Any] | None = None,
    cache: Place | None = None,
) -> Results:
    """Reads earlier results, and runs nothing.

    Only `Results.qutip` needs the rest: the `pipeline`, if it was a dict or is no longer where the results say; any
    arrays that were `set`; and the `cache`.
    """
    path = expanded(folder)
    manifest = Folder(path).manifest
    call, values = _call(manifest["pipeline"] if pipeline is None else pipeline, set, cache, None, progress=True)
    call = dataclasses.replace(call, settings={**manifest.get("set", {}), **call.settings})
    results = Results(path, call, subsystems=values.subsystems.values())
    results._warn(_grouped_warnings(results))
    return results


def _grouped_warnings(results: Results) -> list[str]:
    """By the program's rule. Results open without the program too, and then show the first few of each stage."""
    warned = [(stage, warning) for stage in results.stages for warning in stage.warnings]
    stages: dict[str, list[dict[str, Any]]] = {stage.name: [] for stage, _ in warned}
    for stage in results.stages:
        if stage.name in stages:
            stages[stage.name].append({"point": stage.point, "warnings": stage.warnings})
    try:
        return list(answer({"warnings": list(stages.items())})) if warned else []
    except Error:
        return few(warned)


def _call(
    pipeline: Pipeline,
    settings: Mapping[str, Any] | None,
    cache: Place | None,
    limits: Mapping[str, float] | None,
    progress: bool,
) -> tuple[Call, Values]:
    values = Values()
    if isinstance(pipeline, Mapping):
        file, document = DICT, Document(pipeline, values)
    elif isinstance(pipeline, str | os.PathLike) and "\n" not in os.fspath(pipeline):
        file, document = str(expanded(pipeline)), None
    else:
        raise PipelineError("the pipeline is neither a path nor a dict", "give one of those")
    if not isinstance(settings, Mapping | None):
        raise PipelineError("`set` is not a dict", 'write it as {"beta": 0.02}')
    texts = {name: expression(values.plain(value, f"set[{name!r}]")) for name, value in (settings or {}).items()}
    values.refuse_paths("set[")
    flags = _shared_flags(cache, limits)
    return Call(file, working_folder(), document, texts, values.files, flags, shows_progress=progress), values


def _shared_flags(cache: Place | None, limits: Mapping[str, float] | None) -> list[str]:
    flags = [f"--limit={name}={value}" for name, value in (limits or {}).items()]
    # A flag would hide the environment's limits.
    if flags and os.environ.get("SFE_LIMITS"):
        flags.insert(0, f"--limit={os.environ['SFE_LIMITS']}")
    return flags if cache is None else [*flags, f"--cache={expanded(cache)}"]


def _flags(stages: Names, force: Names = (), jobs: int | None = None, more: Names = ()) -> list[str]:
    def each(names: Names) -> Sequence[str]:
        return [names] if isinstance(names, str) else names

    named = [f"--stage={name}" for name in each(stages)] + [f"--force={name}" for name in each(force)]
    return [*named, *([] if jobs is None else [f"--jobs={jobs}"]), *each(more)]
