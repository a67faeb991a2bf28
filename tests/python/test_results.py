"""Running from Python, and reading what comes back."""

import gc
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import qutip
import scipy.linalg
import sfe
from IPython.core.formatters import DisplayFormatter

pytestmark = pytest.mark.filterwarnings("error")


def exact(beta, gamma, times):
    hamiltonian = beta * np.array([[1, -1j * gamma], [-1j * gamma, -1]])
    kets = [scipy.linalg.expm(-1j * hamiltonian * t)[:, 0] for t in times]
    return np.array([np.outer(ket, ket.conj()) / np.vdot(ket, ket) for ket in kets])


@pytest.mark.skipif("SFE_PROGRAM" in os.environ, reason="a checkout has no version")
def test_the_package_has_the_version_of_its_program():
    said = subprocess.run([os.environ["SFE"], "--version"], capture_output=True, text=True, check=True).stdout
    assert said.split()[1] == sfe.__version__


def test_a_file_runs_once_and_shares_its_cache_with_the_command_line(here):
    subprocess.run([sys.executable, "-m", "sfe", "init"], check=True)
    first = sfe.run("pipeline.yaml", set={"beta": np.float64(0.02)})
    again = sfe.run(Path("pipeline.yaml"), set={"beta": "0.04/2"})
    assert (first.executed, first.cached, again.executed, again.cached, again.warnings) == (19, 0, 0, 19, [])
    command = [os.environ["SFE"], "run", "--set=beta=0.02", "--json"]
    assert json.loads(subprocess.check_output(command))["executed"] == 0
    assert first.table("made/survival").equals(pd.read_parquet("results/pipeline/made/survival.parquet"))
    assert sfe.converge(set={"gamma": 0.5}, stages="decay")["change"].between(0, 1e-3).all()


def test_states_tables_and_times_are_those_of_the_chosen_point(dimer):
    results = sfe.run(dimer, set={"gamma": np.linspace(0.1, 0.5, 5)})
    times = results.times("made", gamma=0.3)
    assert np.allclose(times, 2 * np.pi * np.arange(0, 9, 2))
    assert np.abs(results.states("made", gamma=0.3) - exact(0.01, 0.3, times)).max() < 1e-12
    table = results.table("decay", gamma=0.3, polars=True)
    assert isinstance(table, pl.DataFrame) and table["gamma"].unique().to_list() == [0.1 + 0.2]
    assert np.allclose(table["fidelity"] ** 2, exact(0.01, 0.3, times)[:, 0, 0])
    assert len(results.table("decay")) == 25 and "drive.gauge/summary" in results.tables


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda results: results.states("made"), "gamma=0.5, from 0.5, 1.5"),
        (lambda results: results.states("made", gamma=0.6), "not swept over 0.6"),
        (lambda results: results.table("decay", gama=0.5), "did you mean `gamma`"),
        (lambda results: results.table("made"), "made/states, made/survival"),
        (lambda results: results.table("made/survivel"), "did you mean `made/survival`"),
        (lambda results: results.states("decay", gamma=0.5), "no table `decay/states`"),
        (lambda results: results.figure("made"), "use one of: plot"),
        (lambda results: results.qutip("made", gamma=0.5), "name a `drive`"),
        (lambda results: sfe.open("results"), "did you mean .*notebook"),
        (lambda results: sfe.open(results.folder).qutip("drive", gamma=0.5), "not at hand"),
    ],
)
def test_asking_for_what_is_not_there_says_what_is(dimer, ask, words):
    with pytest.raises(sfe.ResultsError, match=words):
        ask(sfe.run(dimer))


def test_results_stay_their_runs_when_the_folder_is_used_again(dimer):
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(lambda beta: (beta, sfe.run(dimer, set={"beta": beta})), [0.01, 0.02, 0.03]))
    opened = sfe.open("results/notebook")
    before = opened.table("decay")
    del dimer["stages"]["plot"], dimer["stages"]["decay"]
    last = sfe.run(dimer, set={"beta": 0.5})
    for beta, results in runs:
        assert np.allclose(results.states("made", gamma=0.5), exact(beta, 0.5, results.times("made", gamma=0.5)))
        assert results.figure("plot").pdf.startswith(b"%PDF")
    assert opened.table("decay").equals(before)
    del runs, results, opened
    gc.collect()
    assert not list(last.folder.glob(".sfe-kept-*"))

    subprocess.run([os.environ["SFE"], "run", sfe.save(dimer, "notebook.yaml")], check=True)
    with pytest.raises(sfe.ResultsError, match="has been changed"):
        last.table("made/states")


def test_opened_results_need_no_program_and_no_cache(dimer, monkeypatch):
    made = sfe.run(dimer, out="first")
    shutil.copytree("first", "moved")
    shutil.rmtree(".sfe")
    monkeypatch.setenv("SFE_PROGRAM", "absent")
    opened = sfe.open("moved")
    assert opened.executed == made.executed and opened.table("decay").equals(made.table("decay"))
    assert opened.qobjs("made", gamma=1.5) == made.qobjs("made", gamma=1.5)
    Path("moved/decay/fidelity.parquet").write_bytes(b"cut short")
    with pytest.raises(sfe.ResultsError, match="cannot read"):
        sfe.open("moved").table("decay")


def test_a_figure_shows_itself_and_saves(dimer):
    figure = sfe.run(dimer).figure("plot")
    shown, metadata = DisplayFormatter().format(figure)
    assert shown["image/png"].startswith("iVBOR") and 300 < metadata["image/png"]["width"] < 600
    figure.save("mine.SVG")
    assert Path("mine.SVG").read_bytes() == Path("results/notebook/plot/figure.svg").read_bytes()


def test_a_plan_gives_the_root_cause_and_changes_nothing(dimer, here):
    assert sfe.plan(dimer).executed == 15 and not list(here.iterdir())
    sfe.run(dimer)
    dimer["stages"]["made"]["periods"] = 10
    plan = sfe.plan(dimer)
    assert (plan.executed, plan.cached) == (5, 10) and "made [gamma=0.5]: periods: 8 -> 10" in repr(plan)


def test_qobjs_have_the_dims_of_their_subsystems(here):
    parts = [qutip.rand_ket(size, seed=size) for size in (2, 3, 4)]
    stages = {
        "target": {"kind": "target", "system": {"kind": "levels"}, "hamiltonian": 0 * qutip.qeye([2, 3, 4])},
        "made": {"kind": "evolve", "from": "target", "initial": qutip.tensor(parts), "periods": 1},
        "ends": {"kind": "reduce", "from": "made", "keep": [2, 0]},
        "last": {"kind": "reduce", "from": "ends", "keep": 1},
    }
    sfe.run({"stages": stages})
    results = sfe.open("results/notebook")
    assert results.qobjs("made")[-1] == qutip.tensor(parts).proj()
    assert results.qobjs("ends")[-1] == qutip.tensor(parts[0], parts[2]).proj()
    assert results.qobjs("last")[-1] == parts[2].proj()

    stages["target"]["system"]["dimensions"] = [4, 3, 2]
    with pytest.warns(sfe.SfeWarning, match=r"has the subsystems \[2, 3, 4\], but the system declares \[4, 3, 2\]"):
        sfe.run({"stages": stages})
    stages["target"]["system"] = {"kind": "levels", "dimension": 24}
    assert sfe.run({"stages": {name: stages[name] for name in ["target", "made"]}}).qobjs("made")[0].dims[0] == [
        2,
        3,
        4,
    ]


def test_warnings_are_pythons_also_when_cached(dimer):
    dimer["stages"]["target"]["system"] = {"kind": "cavity", "cutoff": 3}
    dimer["params"]["beta"] = 0.04
    for call in [sfe.run, sfe.run, lambda _: sfe.open("results/notebook")]:
        with pytest.warns(sfe.SfeWarning, match=r"made \[gamma=.*cutoff") as caught:
            results = call(dimer)
        (shown,) = caught
        assert str(shown.message).startswith("made [gamma=0.5, 1.5] at 2 of 2 points: ") and shown.filename == __file__
        assert [warning.partition(":")[0] for warning in results.warnings] == ["made [gamma=0.5]", "made [gamma=1.5]"]


def test_a_failure_is_raised_and_leaves_no_old_table_to_be_taken_for_new(dimer):
    sfe.run(dimer)
    dimer["stages"]["bad"] = {"kind": "command", "run": ["sh", "-c", "echo last words; exit 3"], "outputs": ["o"]}
    with pytest.raises(sfe.RunError, match="last words") as caught:
        sfe.run(dimer, keep_going=True)
    assert len(caught.value.results.table("decay")) == 10
    with pytest.warns(sfe.SfeWarning, match="incomplete"):
        results = sfe.run(dimer, set={"beta": 0.02}, stages="made")
    assert len(results.table("made/survival")) == 10
    for ask in [lambda: results.table("decay"), lambda: results.figure("plot")]:
        with pytest.raises(sfe.ResultsError, match="did not make"):
            ask()


def test_the_points_that_finished_can_be_read_after_others_failed(dimer):
    key = sfe.run(dimer, cache="other", out="other-out").manifest["stages"]["made"]["points"][1]["key"]
    # A link to nowhere takes the place of one entry's folder.
    Path(".sfe/entries").mkdir(parents=True)
    Path(f".sfe/entries/{key[:2]}").symlink_to("nowhere")
    with pytest.warns(sfe.SfeWarning, match="incomplete"), pytest.raises(sfe.RunError) as caught:
        sfe.run(dimer, keep_going=True)
    results = caught.value.results
    with pytest.warns(sfe.SfeWarning, match="lacks 1 of its 2"):
        assert set(results.table("decay")["gamma"]) == {0.5}
    assert results.states("made", gamma=0.5).shape == (5, 2, 2)
    with pytest.raises(sfe.ResultsError, match="did not make"):
        results.states("made", gamma=1.5)
