"""Errors as data, warnings over a sweep, and paths."""

import json
import os
import pickle
import subprocess
from pathlib import Path

import pytest
import sfe

pytestmark = pytest.mark.filterwarnings("error")

TWO_MISTAKES = """stages:
  t: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: sx + szz}
  u: {kind: target, system: {kind: levels, dimension: 2}, hamiltonain: sx}
"""


def test_an_error_in_a_file_has_its_problems_and_the_words_of_the_command_line(here):
    Path("p.yaml").write_text(TWO_MISTAKES)
    with pytest.raises(sfe.PipelineError) as caught:
        sfe.run("p.yaml")
    error = pickle.loads(pickle.dumps(caught.value))
    column = TWO_MISTAKES.splitlines()[1].index("szz") + 1
    assert (error.help, error.place) == ("did you mean `sz`?", f"p.yaml:2:{column}")
    assert error.cause.endswith("unknown name `szz`") and str(error) == str(caught.value)
    assert [(problem.file, problem.line) for problem in error.problems] == [("p.yaml", 2), ("p.yaml", 3)]
    printed = subprocess.run([os.environ["SFE"], "check", "p.yaml"], capture_output=True, text=True).stderr
    assert printed == "".join(f"error: {problem}\n" for problem in error.problems)


def test_places_and_advice_are_in_the_terms_of_a_dict(dimer):
    def error(pipeline, **options):
        with pytest.raises(sfe.PipelineError) as caught:
            sfe.plan(pipeline, **options)
        return caught.value

    assert error(dimer, set={"beta": "1 +"}).place == "set['beta']"
    too_large = error(dimer, limits={"dimension": 1, "ket_dimension": 1})
    assert too_large.help.endswith("limits={'ket_dimension': VALUE}")
    dimer["stages"]["z"] = {"kind": "expect", "from": "made", "observe": ["sz"]}
    listed = error(dimer)
    assert listed.place == "pipeline['stages']['z']['observe']" and listed.help.startswith("give a dict")


def test_a_failed_stage_gives_its_own_words_even_if_they_look_like_sfes(dimer):
    words = "error: --> <dict>:1:1 --limit work=VALUE"
    dimer["stages"]["bad"] = {"kind": "command", "run": ["sh", "-c", f"echo '{words}'; exit 3"], "outputs": ["o"]}
    with pytest.raises(sfe.RunError) as caught:
        sfe.run(dimer, keep_going=True)
    (problem,) = caught.value.problems
    assert problem.stage == "bad" and words in problem.cause and str(caught.value).startswith("bad: ")


def test_a_warning_over_a_sweep_is_shown_once_as_on_the_command_line(here, monkeypatch):
    stages = {
        "t": {"kind": "target", "system": {"kind": "cavity", "cutoff": 6}, "hamiltonian": "n"},
        "e": {"kind": "evolve", "from": "t", "initial": "coherent(alpha)", "periods": 1},
    }
    file = sfe.save({"sweep": {"alpha": [0, 0.8, 1, 1.2, 1.4, 1.6, 1.8, 2]}, "stages": stages}, "p.yaml")
    printed = subprocess.run([os.environ["SFE"], "run", file, "--json"], capture_output=True, text=True)
    lines = [line.removeprefix("warning: ") for line in printed.stderr.splitlines() if line.startswith("warning")]
    assert sum("is cut off" in line for line in lines) == 1
    for call in [sfe.run, sfe.plan, lambda _: sfe.open("results/p")]:
        with pytest.warns(sfe.SfeWarning) as caught:
            results = call(file)
        assert [str(warning.message) for warning in caught] == lines
        assert len(results.warnings) == sum(len(stage["warnings"]) for stage in json.loads(printed.stdout)["stages"])
    with pytest.warns(sfe.SfeWarning) as caught:
        sfe.converge(file)
    assert [str(warning.message) for warning in caught if "doubled" not in str(warning.message)] == lines
    monkeypatch.setenv("SFE_PROGRAM", "absent")
    with pytest.warns(sfe.SfeWarning) as caught:
        sfe.open("results/p")
    assert str(caught[0].message) == results.warnings[0]


def test_every_path_may_start_at_home(dimer, here, monkeypatch):
    Path("home").mkdir()
    Path("home/sfe").symlink_to(os.environ["SFE"])
    Path("home/h.csv").write_text("0, 1\n1, 0")
    for name, value in {"HOME": str(here / "home"), "SFE_CACHE": "~/c", "SFE_PROGRAM": "~/sfe"}.items():
        monkeypatch.setenv(name, value)
    dimer["stages"]["target"]["hamiltonian"] = "beta*(sz - i*gamma*load('~/h.csv'))"
    sfe.save(dimer, "~/p.yaml")
    sfe.run("~/p.yaml", out="~/x").figure("plot").save("~/f.svg")
    assert sfe.open("~/x").executed > sfe.run(dimer, cache="~/c", out="~/y").executed == 0
    assert [path.name for path in here.iterdir()] == ["home"] and Path("home/f.svg").exists()
    assert sfe.run(dimer, out="./~/x").folder == here / "~/x"
    with pytest.raises(sfe.PipelineError, match="no home folder"):
        sfe.run(dimer, out="~no-such-user/x")


def test_results_open_when_the_working_folder_is_gone(dimer, here, monkeypatch):
    made = sfe.run(dimer)
    Path("gone").mkdir()
    monkeypatch.chdir("gone")
    (here / "gone").rmdir()
    assert sfe.open(made.folder).table("decay").equals(made.table("decay"))
    for call in [lambda: sfe.run(dimer), lambda: sfe.open("results"), lambda: sfe.save(dimer, "p.yaml")]:
        with pytest.raises(sfe.Error, match="working folder no longer exists"):
            call()
