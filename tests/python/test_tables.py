"""Tables and the schema, as other programs read them."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
import yaml

ROOT = Path(__file__).parents[2]
PIPELINES = sorted((ROOT / "pipelines").glob("*.yaml"))

# The kinds of table that no shipped pipeline writes, and a large operator, whose columns have encodings of their own.
REST = """
stages:
  target: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: sx}
  lossy: {kind: environment, from: target, channels: {decay: {operator: a}}}
  checked: {kind: environment, from: lossy, checks: {keep: "|0><0|", every: 1}}
  many: {kind: target, system: {kind: levels, dimensions: {size: 2, count: 13}},
    hamiltonian: "sum(j, 0, 12, on(j, sx + j*sz))"}
  exported: {kind: equation, from: checked}
  runs: {kind: ensemble, from: lossy, unravelling: kraus, sampling: weighted, trajectories: 100, initial: "|0>",
    periods: 1}
  lab: {kind: data, file: lab.csv, x: t, y: p}
"""


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for pipeline in PIPELINES:
        subprocess.run([os.environ["SFE"], "run", pipeline, "--cache", ".sfe"], cwd=folder, check=True)
    (folder / "rest.yaml").write_text(REST)
    (folder / "lab.csv").write_text("t,p\n1,2\n")
    subprocess.run([os.environ["SFE"], "run", "rest.yaml", "--cache", ".sfe"], cwd=folder, check=True)
    return folder


# The table `states` has a row group for each point. `wide` has too many fields for its footer.
SWEEP = """
sweep:
  g: [0.5, 0, -0.5]
  start: ["|0>", "√2*|1>", "LONG"]
  h: {from: 0, to: 1, points: 400}
stages:
  target: {kind: target, system: {kind: levels, dimension: 10}, hamiltonian: "g*x"}
  made: {kind: evolve, from: target, initial: start, periods: 400}
  fixed: {kind: target, system: {kind: levels, dimension: 3}, hamiltonian: x}
  brief: {kind: evolve, from: fixed, initial: "|0>", periods: 1}
  wide: {kind: expect, from: brief, observe: {MANY}}
""".replace("LONG", "0*|0> + " * 12 + "|2>").replace("MANY", ", ".join(f"o{j}: h*(x + n + p)/3" for j in range(20)))


@pytest.fixture(scope="module")
def special(tmp_path_factory):
    """A sweep, and the results of a released cache: restored, and as that release left them."""
    folder = tmp_path_factory.mktemp("special") / "project"
    shutil.copytree(ROOT / "tests/fixtures/stored-9e07f92", folder)
    (folder / "sweep.yaml").write_text(SWEEP)
    for pipeline, out in [("p.yaml", "out"), ("p.yaml", "restored"), ("sweep.yaml", "swept")]:
        subprocess.run([os.environ["SFE"], "run", pipeline, "--cache", "cache", "--out", out], cwd=folder, check=True)
    assert pq.read_metadata(folder / "swept/made/states.parquet").num_row_groups == 9
    assert "points_in" in json.loads(pq.read_metadata(folder / "swept/wide/expect.parquet").metadata[b"sfe"])
    return folder


@pytest.mark.parametrize(
    ("python", "readers"),
    [(sys.executable, "pandas,pyarrow,polars,duckdb"), (os.environ.get("SFE_OLDEST_PYTHON"), "pandas,pyarrow,polars")],
    ids=["newest", "oldest"],
)
def test_every_table_is_the_same_in_every_reader(project, special, python, readers):
    if not python:
        pytest.skip("SFE_OLDEST_PYTHON names no Python with the oldest readers")
    files = list(project.glob("results/*/*/*.parquet"))
    documented = re.findall(r"Table \*\*`(\w+)`", (ROOT / "docs/stages.md").read_text())
    assert {file.stem for file in files} == set(documented)
    whole = [*files, *special.glob("out/*/*.parquet"), *special.glob("restored/*/*.parquet")]
    picked = [special / f"{name}.parquet" for name in ["swept/made/states", "swept/wide/expect", "out/jumps/traces"]]
    script = Path(__file__).with_name("readers.py")
    subprocess.run([python, script, readers, "--whole", *whole, "--picked", *picked], check=True)


def test_the_manuals_snippets_give_a_density_matrix(project, monkeypatch):
    monkeypatch.chdir(project)
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", (ROOT / "docs/results.md").read_text(), re.DOTALL):
        exec(snippet, names)
    fidelity = pl.read_parquet("results/cavity/decay/fidelity.parquet")["fidelity"][-1]
    assert names["rho"].shape == (30, 30) and np.array_equal(names["rho"], names["rhos"][-1])
    assert np.isclose(np.sqrt(names["rho"][0, 0]), fidelity, atol=1e-12, rtol=0)
    assert names["provenance"]["points"][0]["fields"]["seed"] == "1"


def test_the_ising_chain_cools_to_numpys_ground_state(project):
    def at(site, operator):
        return np.kron(np.kron(np.eye(2**site), operator), np.eye(2 ** (3 - site)))

    x, z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    chain = -sum(at(j, z) @ at(j + 1, z) for j in range(3)) - sum(at(j, x) for j in range(4))
    ground = np.linalg.eigh(chain)[1][:, 0]
    last = pl.read_parquet(project / "results/ising/cooling/states.parquet").filter(period=600)
    assert np.abs(last["re"].to_numpy() - np.outer(ground, ground).ravel()).max() < 1e-9


def test_the_schema_accepts_our_pipelines_and_refuses_mistakes():
    schema = json.loads((ROOT / "schemas/pipeline.schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    for pipeline in [*PIPELINES, *ROOT.glob("data/conformance/**/*.yaml")]:
        validator.validate(yaml.safe_load(pipeline.read_text()))
    for mistake in [{"form": "a"}, {"method": "spectrm"}, {"kind": "guage"}]:
        assert not validator.is_valid({"stages": {"g": {"kind": "gauge", "from": "w", **mistake}}})


def test_the_schema_accepts_what_sfe_accepts(tmp_path):
    schema = json.loads((ROOT / "schemas/pipeline.schema.json").read_text())
    kinds = schema["properties"]["stages"]["additionalProperties"]["allOf"]
    fields = {kind["then"]["properties"]["kind"]["const"]: kind["then"]["properties"] for kind in kinds}
    pipelines = [yaml.safe_load(pipeline.read_text()) for pipeline in PIPELINES]
    for pipeline in pipelines:
        pipeline.update({name: pipeline.get(name) for name in ["params", "sweep"]}, version=None)
        for stage in pipeline["stages"].values():
            stage.update({field: stage.get(field) for field in fields[stage["kind"]]})
    system = {"kind": "levels", "dimension": "2", "lambda": None}
    figure = {"kind": "figure", "from": 1, "letters": "no", "x_axis": {"log": None}, "where": {"row": 0}, "by": "col"}
    odd = {"version": "1", "stages": {"1": {"kind": "target", "system": system, "hamiltonian": 1}, "plot": figure}}
    (tmp_path / "pipelines").mkdir()
    (tmp_path / "data").symlink_to(ROOT / "data")
    (tmp_path / "pipelines/plot_decay.py").touch()
    for pipeline in [*pipelines, odd]:
        (tmp_path / "pipelines/p.yaml").write_text(yaml.safe_dump(pipeline, width=1000))
        subprocess.run([os.environ["SFE"], "check", "pipelines/p.yaml"], cwd=tmp_path, check=True)
        jsonschema.Draft7Validator(schema).validate(pipeline)
