"""Other packages' objects are understood, or refused with the true cause."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import qutip
import scipy.sparse
import scipy.sparse.linalg
import sfe

pytestmark = pytest.mark.filterwarnings("error::sfe.SfeWarning")


class Package:
    """Imported when it is first used. Some cannot be installed beside the oldest NumPy, and their tests then skip."""

    def __init__(self, name):
        self._name = name

    def __getattr__(self, attribute):
        if attribute.startswith("_"):
            raise AttributeError(attribute)
        return getattr(pytest.importorskip(self._name), attribute)


dq, jax, jnp, pint, sympy, xarray = map(Package, ["dynamiqs", "jax", "jax.numpy", "pint", "sympy", "xarray"])
units, bases, quspin = map(Package, ["astropy.units", "quspin.basis", "quspin.operators"])

M = np.array([[1, 2j], [3, 4]])
SPIN_TERMS = [["z", [[1, 0]]], ["y", [[2, 0]]]]
SPIN_MATRIX = (qutip.sigmaz() + 2 * qutip.sigmay()).full()


def spin():
    return {"basis": bases.spin_basis_1d(1), "check_herm": False, "check_symm": False, "check_pcon": False}


def stages(operator, initial=None, **system):
    made = {"t": {"kind": "target", "system": {"kind": "levels", **system}, "hamiltonian": operator}}
    if initial is not None:
        made["e"] = {"kind": "evolve", "from": "t", "initial": initial, "duration": 3, "samples": 1}
    return made


def run(stages, **sections):
    return sfe.run({**sections, "stages": stages}, jobs=1)


def matrix(results, **point):
    table = results.table("t", **point)
    return (table.re + 1j * table.im).to_numpy().reshape(-1, table.row.max() + 1)


class Qiskit:
    """Like an operator of Qiskit, whose first subsystem is the least significant."""

    def input_dims(self):
        return (2,)

    def __array__(self, dtype=None, copy=None):
        return M


UNDERSTOOD = {
    **{
        f"{form}_{kind}": (lambda form=form, kind=kind: getattr(scipy.sparse, f"{form}_{kind}")(M), M)
        for form in ["bsr", "coo", "csc", "csr", "dia", "dok", "lil"]
        for kind in ["array", "matrix"]
    },
    "LinearOperator": (lambda: scipy.sparse.linalg.LinearOperator((2, 2), matvec=M.dot), M),
    "JAX": (lambda: jnp.asarray(M), M),
    "dense qarray": (lambda: dq.asqarray(M), M),
    "sparse qarray": (lambda: dq.asqarray(M, layout=dq.dia), M),
    "QuSpin": (lambda: quspin.hamiltonian(SPIN_TERMS, [], **spin()), SPIN_MATRIX),
    "QuSpin's LinearOperator": (lambda: quspin.quantum_LinearOperator(SPIN_TERMS, **spin()), SPIN_MATRIX),
    "pint ratio": (lambda: pint.Quantity(M, "MHz/GHz"), M / 1000),
    "astropy ratio": (lambda: M * units.MHz / units.GHz, M / 1000),
    "frame": (lambda: pd.DataFrame(M, index=["unit", "dims"], columns=["unit", "dims"]), M),
    "frame from a CSV": (lambda: pd.DataFrame(M, columns=["0", "1"]), M),
    "xarray": (lambda: xarray.DataArray(M, coords={"to": ["g", "e"], "of": ["g", "e"]}), M),
    "sympy": (lambda: sympy.Matrix([[sympy.pi, sympy.I], [sympy.sqrt(2), 0]]), [[np.pi, 1j], [2**0.5, 0]]),
    "sympy numbers": (lambda: [[sympy.pi, sympy.I], [sympy.Rational(1, 3), sympy.S(2)]], [[np.pi, 1j], [1 / 3, 2]]),
}


@pytest.mark.parametrize("name", UNDERSTOOD)
def test_what_is_understood_gives_its_matrix(here, name):
    make, expected = UNDERSTOOD[name]
    assert np.allclose(matrix(run(stages(make(), dimension=2))), expected, rtol=1e-15, atol=0)


REFUSED = {
    "QuSpin in time": (lambda: quspin.hamiltonian([], [["x", [[1, 0]], np.sin, ()]], **spin()), "depends on time"),
    "QuSpin with parameters": (lambda: quspin.quantum_operator({"J": SPIN_TERMS}, **spin()), "tohamiltonian"),
    "TimeQArray": (lambda: dq.modulated(jnp.cos, dq.sigmax()), "as an expression"),
    "vectorized qarray": (lambda: dq.spre(dq.sigmax()), "vectorized"),
    "pint": (lambda: pint.Quantity(M, "MHz"), "the unit megahertz"),
    "astropy": (lambda: M * units.MHz, "the unit MHz"),
    "astropy in a list": (lambda: [[0, 1 * units.MHz], [0, 0]], "the unit MHz"),
    "xarray of pint": (lambda: xarray.DataArray(pint.Quantity(M, "MHz")), "the unit megahertz"),
    "xarray with units": (lambda: xarray.DataArray(M, attrs={"units": "MHz"}), "the unit MHz"),
    "timedelta": (lambda: np.timedelta64(5, "ns"), "times with a unit"),
    "crossed labels": (lambda: pd.DataFrame(M, index=["g", "e"], columns=["e", "g"]), "labels"),
    "shuffled levels": (lambda: pd.DataFrame(M).iloc[::-1, ::-1], "labels"),
    "crossed coordinates": (lambda: xarray.DataArray(M, coords={"to": ["g", "e"], "of": ["e", "g"]}), "labels"),
    "records": (lambda: np.zeros(2, "f8,f8"), "records"),
    "symbols": (lambda: sympy.Symbol("g") * sympy.eye(2), "the symbols g"),
    "unknown subsystems": (Qiskit, "whose order sfe does not know"),
    "path": (lambda: Path("data/h.npy"), r"(?s)a path is no .*load\('data/h.npy'\)"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_not_is_refused_wherever_it_stands(here, name):
    make, words = REFUSED[name]
    plain = {"params": {"H": 0}, "stages": stages("H", dimension=2)}
    for call, place in [
        (lambda: run(stages(make(), dimension=2)), "pipeline['stages']['t']['hamiltonian']"),
        (lambda: sfe.run({**plain, "params": {"H": make()}}), "pipeline['params']['H']"),
        (lambda: sfe.run(plain, set={"H": make()}), "set['H']"),
    ]:
        with pytest.raises(sfe.PipelineError, match=words) as caught:
            call()
        assert caught.value.place.startswith(place) and caught.value.help


def test_a_traced_array_is_refused(here):
    with pytest.raises(sfe.PipelineError, match="cannot take the entries"):
        jax.jit(lambda operator: run(stages(operator, dimension=2)))(jnp.eye(2))


def test_a_command_takes_paths(here):
    Path("in.txt").write_text("kept")
    copy = {"kind": "command", "run": ["cp", Path("in.txt"), "o"], "files": [Path("in.txt")], "outputs": [Path("o")]}
    assert (run({"copy": copy}).folder / "copy/o").read_text() == "kept"


def test_a_qarray_has_its_dims_and_may_be_a_bra_or_a_batch(here):
    pair = dq.tensor(dq.sigmax(), dq.number(3))
    assert run(stages(pair, "|0>")).qobjs("e")[0].dims[0] == [2, 3]
    with pytest.warns(sfe.SfeWarning, match=r"subsystems \[2, 3\], but the system declares \[3, 2\]"):
        run(stages(pair, dimensions=[3, 2]))
    with pytest.warns(sfe.SfeWarning, match=r"\['H'\]\[.\] has the subsystems \[2, 3\]") as caught:
        run(stages("H", dimensions=[3, 2]), sweep={"H": dq.stack([pair, 2 * pair])})
    assert len(caught) == 2

    kets = dq.asqarray(np.array([[[1], [1j]], [[2], [1]]]))
    with pytest.raises(sfe.PipelineError, match="bra"):
        run(stages(0, kets[0].dag(), dimension=2))
    results = run(stages("|0>*bra", dimension=2), sweep={"bra": kets.dag()})
    assert np.array_equal(matrix(results, bra=kets[0].dag()), [[1, -1j], [0, 0]])


def test_restricted_excitations_evolve_as_in_qutip(here):
    a, b = qutip.enr_destroy([3, 3], 2)
    hopping, start = a.dag() * b + b.dag() * a + 0.3 * a.dag() * a, qutip.enr_fock([3, 3], 2, [2, 0])
    exact = ((-3j * hopping).expm() * start).proj().full()
    assert np.abs(run(stages(hopping, start)).states("e")[-1] - exact).max() < 1e-12
    with pytest.raises(sfe.PipelineError, match="6"):
        run(stages(hopping, dimensions=[3, 3]))


def test_a_subsystem_of_one_level_never_renumbers_the_others(here):
    def reduced(sizes, keep, **system):
        rho = qutip.Qobj(np.diag(np.eye(8)[2]), dims=[sizes, sizes])
        return run({**stages(rho, rho, **system), "r": {"kind": "reduce", "from": "e", "keep": keep}}).qobjs("r")[-1]

    with pytest.raises(sfe.PipelineError, match=r"(?s)\[2, 1, 2, 2\].*`dimensions`: \[2, 2, 2\]"):
        reduced([2, 1, 2, 2], [2])
    assert reduced([2, 1, 2, 2], [1], dimensions=[2, 2, 2]) == reduced([2, 2, 2, 1], [1]) == qutip.fock_dm(2, 1)
    padded = qutip.Qobj(np.eye(4), dims=[[1, 2, 2]] * 2)
    assert np.array_equal(matrix(run(stages(padded))), np.eye(4))
    with pytest.raises(sfe.PipelineError, match="other numbers"):
        run(stages(padded, "on(1, sx)*|0>"))


@pytest.mark.parametrize("second", [3, 2])
def test_an_operator_in_the_order_of_an_unsorted_keep_is_warned_of(here, second):
    def observed(keep, operator):
        chain = stages(0, qutip.basis([2, second, 4], [0, 1, 0]), dimensions=[2, second, 4])
        chain["r"] = {"kind": "reduce", "from": "e", "keep": keep}
        chain["x"] = {"kind": "expect", "from": "r", "observe": {"z": "half"}}
        return {"params": {"Z": operator, "half": "Z/2"}, "stages": chain}

    swapped, ordered = qutip.qeye(second) & qutip.sigmaz(), qutip.sigmaz() & qutip.qeye(second)
    with pytest.warns(sfe.SfeWarning, match=r"\['Z'\] has the subsystems .* order of `keep`: \[1, 0\]") as caught:
        sfe.run(observed([1, 0], swapped))
    assert len(caught) == 1
    assert sfe.run(observed([0, 1], ordered)).table("x").re.iloc[-1] == pytest.approx(0.5)
    swept = {**observed("k", "n"), "sweep": {"k": [1, 0]}}
    assert sfe.run(swept).table("x", k=1).re.iloc[-1] == pytest.approx(0.5)
    if second == 3:
        assert sfe.run(observed([1, 0], ordered)).table("x").re.iloc[-1] == pytest.approx(0.5)
        with pytest.warns(sfe.SfeWarning, match=r"set\['Z'\] .* `reduce` leaves \[2, 3\]"):
            sfe.run(sfe.save(observed([1, 0], 0), "p.yaml"), set={"Z": swapped})


@pytest.mark.parametrize("package", [np, jnp], ids=["NumPy", "JAX"])
def test_an_element_of_a_single_precision_sweep_chooses_its_point(here, package):
    grid = package.linspace(-0.3, 1, 8, dtype=np.float32)
    for swept in [grid, grid.tolist()]:
        results = run(stages("g*sx", dimension=2), sweep={"g": swept})
        for index, value in enumerate(grid.tolist()):
            for chosen in [grid[index], grid[index, ...], value]:
                assert matrix(results, g=chosen)[0, 1] == pytest.approx(value, rel=1e-7)
        with pytest.raises(sfe.ResultsError, match="not swept over"):
            results.table("t", g=float(grid[1]) * (1 + 1e-8))
    phases = np.exp(1j * np.asarray(grid[1:])).astype(np.complex64)
    results = run(stages("g*sx", dimension=2), sweep={"g": phases})
    assert [matrix(results, g=phase)[0, 1] for phase in phases.tolist()] == pytest.approx(phases.tolist(), rel=2e-7)
