"""The commands of the program, as functions."""

import contextlib
import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ._document import Document
from ._doubts import doubts, of_ladder
from ._errors import PipelineError, ResultsError, RunError, explained, optional
from ._folder import Folder, writing
from ._program import Call
from ._report import Plan, Report, few, stage_of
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

    pipeline: a YAML file, or a dict of the same structure. Arrays, sparse matrices and `Qobj`s may stand in it.
    set: new values for parameters and swept names.
    out: the folder of results; by default `results/<file stem>`, or `results/notebook` for a dict.
    cache: by default `SFE_CACHE`, or else `.sfe`.
    stages: only these, and what they need.
    force: stages to run even if they are cached.
    jobs: threads; by default one to a core.
    keep_going: after a failure, go on with what does not depend on it. The `RunError` has the `results`.
    limits: new values for the limits on input.
    flags: more of the command line's, such as `["--executor=slurm", "--profile=site.yaml"]`.
    """
    call, values = _call(pipeline, set, cache, limits, progress)
    folder = Path(out if out is not None else Path("results", DICT_RESULTS if call.document else Path(call.file).stem))
    folder = folder.expanduser()
    more = [f"--out={folder}", *_flags(stages, force, jobs, flags), *["--keep-going"] * keep_going]
    with writing(folder):
        summary = call.start("run", more)
        report = Report([stage_of(stage) for stage in summary["stages"]])
        if failure := _failure(call, report, summary):
            with contextlib.suppress(ResultsError):
                if not summary["errors"]:
                    failure.results = Results(folder, call, report.stages, values.subsystems.values())
            report._warn()
            raise failure
        results = Results(folder, call, report.stages, values.subsystems.values())
    results._doubts = doubts(values, results.manifest)
    results._warn()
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
    planned = Plan([stage_of(stage) for stage in call.start("plan", _flags(stages, force))["stages"]])
    planned._warn()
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
    summary = call.start("converge", _flags(stages, jobs=jobs))
    report = Report([stage_of(stage) for stage in summary["stages"]])
    if any(change["doubled"] == "cutoff" for change in summary["changes"]):
        report._doubts = [of_ladder(values, where) for where in values.ladders]
    report._warn()
    if failure := _failure(call, report, summary):
        raise failure
    changes: pandas.DataFrame = optional("pandas").DataFrame(summary["changes"])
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
    path = Path(folder).expanduser()
    manifest = Folder(path).manifest
    call, values = _call(manifest["pipeline"] if pipeline is None else pipeline, set, cache, None, progress=True)
    call = dataclasses.replace(call, settings={**manifest.get("set", {}), **call.settings})
    results = Results(path, call, subsystems=values.subsystems.values())
    results._warn()
    return results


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
        file, document = os.path.expanduser(pipeline), None
    else:
        raise PipelineError(explained("the pipeline is neither a path nor a dict", "give one of those"))
    if not isinstance(settings, Mapping | None):
        raise PipelineError(explained("`set` is not a dict", 'write it as {"beta": 0.02}'))
    texts = {name: expression(values.plain(value, f"set[{name!r}]")) for name, value in (settings or {}).items()}
    flags = _shared_flags(cache, limits)
    return Call(file, Path.cwd(), document, texts, values.files, flags, shows_progress=progress), values


def _shared_flags(cache: Place | None, limits: Mapping[str, float] | None) -> list[str]:
    flags = [f"--limit={name}={value}" for name, value in (limits or {}).items()]
    # A flag would hide the environment's limits.
    if flags and os.environ.get("SFE_LIMITS"):
        flags.insert(0, f"--limit={os.environ['SFE_LIMITS']}")
    return flags if cache is None else [*flags, f"--cache={os.path.expanduser(cache)}"]


def _flags(stages: Names, force: Names = (), jobs: int | None = None, more: Names = ()) -> list[str]:
    def each(names: Names) -> Sequence[str]:
        return [names] if isinstance(names, str) else names

    named = [f"--stage={name}" for name in each(stages)] + [f"--force={name}" for name in each(force)]
    return [*named, *([] if jobs is None else [f"--jobs={jobs}"]), *each(more)]


def _failure(call: Call, report: Report, summary: Mapping[str, Any]) -> RunError | None:
    errors = few([(stage, stage.error) for stage in report.stages if stage.error]) + summary["errors"]
    return RunError(call.placed("\n".join(errors))) if errors else None
