"""Tables and the schema, as other programs read them."""

import json
import os
import re
import subprocess
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import polars as pl
import pytest
import yaml

ROOT = Path(__file__).parents[2]
PIPELINES = sorted((ROOT / "pipelines").glob("*.yaml"))


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    for pipeline in PIPELINES:
        subprocess.run([os.environ["SFE"], "run", pipeline, "--cache", ".sfe"], cwd=folder, check=True)
    return folder


def test_every_table_loads_with_no_options_and_plain_types(project):
    files = list(project.glob("results/*/*/*.parquet"))
    documented = re.findall(r"Table \*\*`(\w+)`", (ROOT / "docs/stages.md").read_text())
    assert {file.stem for file in files} == set(documented)
    for file in files:
        polars, pandas = pl.read_parquet(file), pd.read_parquet(file)
        assert set(polars.dtypes) <= {pl.Float64, pl.Int64, pl.Boolean, pl.String}, file
        assert polars.shape == pandas.shape and polars.columns == list(pandas.columns)
        assert all(np.array_equal(polars[name].to_numpy(), pandas[name].to_numpy()) for name in polars.columns), file
        assert np.isfinite(pandas.select_dtypes("number").to_numpy(float)).all(), file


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
