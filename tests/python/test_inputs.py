"""Arrays, sparse matrices and Qobjs in a pipeline; mistakes in a dict; and saving one."""

import json
import os
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import qutip
import scipy.sparse
import sfe
import yaml
from sfe._document import Document
from sfe._values import Values

pytestmark = pytest.mark.filterwarnings("error")


def target(size, hamiltonian="H", **more):
    system = {"kind": "levels", "dimension": size}
    return {**more, "stages": {"target": {"kind": "target", "system": system, "hamiltonian": hamiltonian}}}


def matrix(results, **point):
    table = results.table("target", **point)
    return (table.re + 1j * table.im).to_numpy().reshape(-1, table.row.max() + 1)


@pytest.mark.parametrize(("size", "density"), [(3, 1), (80, 0.02), (80, 1)])
def test_a_matrix_is_keyed_by_its_values_whatever_holds_them(here, size, density):
    random = np.random.default_rng(size)
    dense = random.normal(size=(size, size, 2)) @ [1, 1j] * (random.random((size, size)) < density)
    dense[-1] = dense[:, -1] = 0
    assert np.array_equal(matrix(sfe.run(target(size, dense))), dense)
    halves = scipy.sparse.coo_array(dense / 2)
    twice = scipy.sparse.coo_array((np.tile(halves.data, 2), np.tile(halves.coords, 2)), dense.shape)
    forms = [np.asfortranarray(dense), dense.astype(">c16"), scipy.sparse.csr_matrix(dense), twice, dense.tolist()]
    for form in [*forms, qutip.Qobj(dense), qutip.Qobj(dense).to("csr")]:
        assert sfe.run(target(size, form)).executed == 0
        assert sfe.run(target(size, params={"H": 0}), set={"H": form}).executed == 0
    dense[0, 0] += 1e-15
    assert sfe.run(target(size, dense)).executed == 1


def test_arrays_may_be_set_in_a_file_and_used_in_expressions(here):
    Path("p.yaml").write_text(yaml.safe_dump(target(2, "c*ket*bra", params={"ket": 0, "bra": 0, "c": 1})))
    ket, other = qutip.rand_ket(2, seed=1), qutip.rand_ket(2, seed=2)
    for given in [ket, ket.full(), ket.full().T, ket.full().ravel()]:
        results = sfe.run("p.yaml", set={"ket": given, "bra": other.dag(), "c": Fraction(1, 4) - 2j})
        assert np.allclose(matrix(results), (0.25 - 2j) * (ket * other.dag()).full(), atol=1e-15)


def test_swept_matrices_are_chosen_by_their_values(here):
    operators = [qutip.sigmax(), qutip.sigmay(), qutip.sigmam()]
    stacked = np.array([operator.full() for operator in operators])
    for results in [
        sfe.run(target(2, sweep={"H": operators})),
        sfe.run(target(2, sweep={"H": [0]}), set={"H": stacked}),
    ]:
        assert all(np.array_equal(matrix(results, H=operator), operator.full()) for operator in operators)


def test_a_long_list_may_be_set(here):
    values = np.random.default_rng(1).random(9000)
    plan = sfe.plan(target(2, "g*sx", sweep={"g": [1]}), set={"g": values})
    assert [stage.point["g"] for stage in plan.stages] == values.tolist()


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [
        ("initial", "|0> + gama*|1>", r"(?s)did you mean `gamma`"),
        ("initial", np.eye(3), "3"),
        ("initial", np.array([[1, np.nan], [0, 1]]), r"entry \(0, 1\) is not a finite"),
        ("initial", np.ones((2, 3)), r"shape \(2, 3\)"),
        ("initial", np.ma.masked_equal(np.eye(2), 0), "masked"),
        ("initial", qutip.spre(qutip.sigmax()), "type super"),
        ("initial", qutip.QobjEvo([qutip.sigmax(), lambda t: np.cos(t)]), "as an expression"),
        ("initial", scipy.sparse.eye_array(10**6), "too large"),
        ("periods", float("inf"), "not a finite number"),
        ("periods", {1, 2}, "a set cannot"),
        ("peroids", 3, "did you mean `periods`"),
    ],
)
def test_a_mistake_in_a_dict_names_its_key(dimer, here, field, value, words):
    dimer["stages"]["made"][field] = value
    with pytest.raises(sfe.PipelineError, match=words) as caught:
        sfe.run(dimer)
    assert f"--> pipeline['stages']['made']['{field}']\n" in str(caught.value) and not list(here.iterdir())


def test_other_mistakes_are_in_the_callers_terms(dimer):
    dimer["stages"]["plot"] = {"kind": "figure", "panels": [{"from": "decay"}, {"from": "decay", "y": "fidelty"}]}
    with pytest.raises(sfe.PipelineError, match=r"pipeline\['stages'\]\['plot'\]\['panels'\]\[1\]\['y'\]"):
        sfe.plan(dimer)
    with pytest.raises(sfe.PipelineError, match=r"set\['bta'\]: unknown parameter"):
        sfe.run(dimer, set={"bta": np.eye(2)})
    with pytest.raises(sfe.PipelineError, match=r"limits={'ket_dimension': VALUE}"):
        sfe.run(target(9, "n"), limits={"ket_dimension": 8})
    with pytest.raises(sfe.PipelineError, match="-absent.yaml"):
        sfe.run("-absent.yaml")


def test_any_text_stays_that_text():
    random = np.random.default_rng(1)
    letters = [*"ab:#-|>&*!%@`'\"\\{}[], \t\n\r\x00\x7f\x85\xa0\u2028\ufeffβ😀", "null", "~", "no", "<<", "---"]
    texts = ["".join(random.choice(np.array(letters, object), random.integers(4))) for _ in range(500)]
    pipeline = {text: [text, {text: [[text], {}]}] for text in texts if text != "<<"}
    assert yaml.safe_load(Document(pipeline, Values()).text()) == pipeline


def test_a_saved_dict_reruns_from_the_command_line_with_its_data(dimer, here):
    Path("data").mkdir()
    np.savetxt("data/drift.csv", np.eye(2))
    Path("count.sh").write_text("#!/bin/sh\nls > listing")
    Path("count.sh").chmod(0o755)
    dimer["params"]["coupling"] = qutip.sigmax()
    dimer["sweep"]["start"] = [qutip.basis(2, 0), np.array([1, 1j])]
    stages = dimer["stages"]
    stages["target"]["hamiltonian"] = "beta*(load('data/drift.csv') - i*gamma*coupling)"
    stages["made"]["initial"] = "start"
    stages["plot"]["title"] = '$\\beta$: "weak" # <b>'
    stages["count"] = {"kind": "command", "run": ["./count.sh"], "files": ["count.sh"], "outputs": ["listing"]}
    settings = {"beta": 0.02, "coupling": qutip.sigmay()}
    results = sfe.run(dimer, set=settings)
    for _ in range(2):
        sfe.save(dimer, "paper/p.yaml", set=settings)
    Path("paper").rename("moved")
    Path("data/drift.csv").unlink()
    summary = json.loads(subprocess.check_output([os.environ["SFE"], "run", "moved/p.yaml", "--json"]))
    assert (summary["executed"], summary["cached"]) == (0, results.executed)


def test_saving_overwrites_nothing_of_the_users(dimer):
    Path("p.yaml").write_text("mine")
    with pytest.raises(sfe.PipelineError, match="did not write it"):
        sfe.save(dimer, "p.yaml")
    edited = sfe.save(dimer, "edited.yaml")
    edited.write_text(edited.read_text() + "# mine\n")
    with pytest.raises(sfe.PipelineError, match="did not write it"):
        sfe.save(dimer, edited)
    Path("there").mkdir()
    Path("h.csv").write_text("1")
    Path("there/h.csv").write_text("2")
    with pytest.raises(sfe.PipelineError, match="other contents"):
        sfe.save(target(1, "load('h.csv')"), "there/p.yaml")
    assert (Path("p.yaml").read_text(), Path("there/h.csv").read_text()) == ("mine", "2")


@pytest.mark.parametrize(
    "operator", [qutip.destroy(6), qutip.num(5), qutip.position(8) ** 2, qutip.create(9) + 0.1 * qutip.num(9) ** 2]
)
def test_an_oscillators_operator_that_is_cut_off_is_warned_of_in_a_cavity(here, operator):
    pipeline = target(0, operator)
    stage = pipeline["stages"]["target"]
    stage["system"] = {"kind": "cavity", "cutoff": 12}
    with pytest.warns(sfe.SfeWarning, match=f"cut off at {operator.shape[0]} levels"):
        assert len(sfe.run(pipeline).warnings) == 1
    for harmless in [qutip.sigmax(), qutip.rand_herm(6, seed=1), qutip.fock_dm(6, 1), qutip.jmat(2, "x")]:
        stage["hamiltonian"] = harmless
        assert sfe.run(pipeline).warnings == []
    assert sfe.run(target(operator.shape[0], operator)).warnings == []


def test_what_may_have_been_meant_otherwise_is_warned_of(here):
    operands = {"H": qutip.qeye([2, 3]), "other": qutip.qeye([3, 2])}
    with pytest.warns(sfe.SfeWarning, match="has the subsystems .*, but .* has"):
        sfe.run(target(6, "H + other", params=operands))
    with pytest.warns(sfe.SfeWarning, match="is swept as one matrix"):
        sfe.run(target(2, sweep={"H": np.eye(2)}))
    with pytest.raises(sfe.PipelineError, match="as an expression"):
        sfe.run(target(2, [qutip.sigmaz(), [qutip.sigmax(), "cos(t)"]]))


def test_swept_kets_and_complex_numbers_are_chosen_by_their_values(here):
    sweep = {"g": np.exp(1j * np.linspace(0, np.pi, 3)), "ket": list(np.eye(2, dtype=int)), "h": np.float32([0.1, 1])}
    results = sfe.run(target(2, "g*h*ket*dag(ket)", sweep=sweep))
    assert np.allclose(matrix(results, g=1j, ket=qutip.basis(2, 1), h=0.1), np.diag([0, 0.1j]), rtol=0, atol=1e-15)
