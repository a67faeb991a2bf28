"""Designs, played from their Fourier coefficients on operators that are written out here."""

import re
from pathlib import Path

import numpy as np
import pytest
import qutip
import sfe
from scipy.integrate import solve_ivp
from scipy.linalg import expm

CASES = Path(__file__).parents[2] / "data/conformance/hardware"
X, Y, Z, ONE = (operator.full() for operator in (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz(), qutip.qeye(2)))
EXCITED, DIMER = (ONE - Z) / 2, 0.01 * (Z - 0.5j * X)
A5, N5, N60 = qutip.destroy(5).full(), qutip.num(5).full(), qutip.num(60).full()
KITTEN = np.array([1, 3**0.5]) / 2


def unit(size, row, col):
    return qutip.projection(size, row, col).full()


def hop(size, row, col):
    return unit(size, row, col) + unit(size, col, row)


def lattices(prefix, shapes, count):
    waves = {k: expm(1j * k * qutip.position(220).full())[:60, :60] for k in range(1, count + 1)}
    parts = {"cos": lambda wave: (wave + wave.conj().T) / 2, "sin": lambda wave: (wave - wave.conj().T) / 2j}
    return {f"{prefix}{shape}{k}": parts[shape](wave) for shape in shapes for k, wave in waves.items()}


def pair(name, operator):
    return {f"{name}0": np.kron(operator, ONE), f"{name}1": np.kron(ONE, operator)}


def hardware(case):
    """The drift, the controls, the noise, the levels, H_T on them, and the cycles to play."""
    xy, leak, both = {"x": X, "y": Y}, {"leak": EXCITED}, [0, 1]
    match case:
        case "qubit" | "robust":
            return 0 * Z, xy, leak, both, DIMER, 100
        case "fixed_loss":
            return -0.015j * EXCITED, xy, {}, both, DIMER, 100
        case "transmon":
            return 2 * (N5 - N5 @ N5), {"x": A5 + A5.T, "y": 1j * (A5.T - A5)}, {"leak": N5}, both, DIMER, 100
        case "checked":
            controls = {"x": hop(3, 0, 1), "y": 1j * (unit(3, 1, 0) - unit(3, 0, 1)), "shelve": hop(3, 1, 2)}
            return np.zeros((3, 3)), controls, {}, both, DIMER, 100
        case "ising":
            target = 0.02j * (np.kron(Z, Z) + 0.7 * sum(pair("", X).values()))
            return np.kron(Z, Z) / 2, pair("x", X) | pair("y", Y), pair("leak", EXCITED), range(4), target, 20
        case "skin":
            controls = {f"bond{j}": hop(6, j, j + 1) for j in range(5)} | {f"site{j}": unit(6, j, j) for j in range(6)}
            noise, target = (
                {f"leak{j}": unit(6, j, j) for j in range(6)},
                0.024 * np.eye(6, k=-1) + 0.016 * np.eye(6, k=1),
            )
            return np.zeros((6, 6)), controls, noise, range(6), target, 50
        case "two_beams":
            noise = {"flat": np.eye(60)} | lattices("n", ["cos", "sin"], 2)
            return N60, lattices("", ["cos", "sin"], 2), noise, both, DIMER, 100
        case "kitten":
            target = -0.01j * (ONE - np.outer(KITTEN, KITTEN))
            return N60, lattices("", ["cos"], 3), lattices("n", ["sin"], 3), [0, 4], target, 100


def cycle(pulses, drift, controls, noise, gain):
    def rate(t, flat):
        jump = sum((pulses.at(name, t) * operator for name, operator in noise.items()), 0 * drift)
        driving = sum(pulses.at(name, t) * operator for name, operator in controls.items())
        return (-1j * (drift + gain * driving) - jump @ jump / 2) @ flat.reshape(drift.shape)

    start = np.eye(len(drift), dtype=complex).ravel()
    solution = solve_ivp(
        lambda t, flat: rate(t, flat).ravel(), (0, pulses.cycle), start, "DOP853", rtol=1e-10, atol=1e-12
    )
    return solution.y[:, -1].reshape(drift.shape)


@pytest.mark.parametrize(
    "case", ["qubit", "robust", "fixed_loss", "transmon", "checked", "ising", "skin", "two_beams", "kitten"]
)
def test_a_design_meets_its_figures_when_it_is_played_elsewhere_and_evolve_agrees(case, tmp_path):
    text, (drift, controls, noise, levels, target, count) = (CASES / f"{case}.yaml").read_text(), hardware(case)
    least_success, most_infidelity = map(float, re.search(r"least (\S+); infidelity at most (\S+)", text).groups())
    (tmp_path / "p.yaml").write_text(f"{text}  made: {{kind: evolve, from: drive, initial: '|0>', periods: {count}}}\n")
    with np.testing.suppress_warnings() as warnings:
        warnings.filter(sfe.SfeWarning, ".*reaches the top level")
        results = sfe.run(tmp_path / "p.yaml")
    pulses, basis = results.pulses("drive"), np.eye(len(drift))[:, list(levels)]
    for name, limit in re.findall(r"(\w+): \{operator: .*, limit: (\S+)\}", text):
        assert np.abs(pulses.at(name, np.linspace(0, pulses.cycle, 5000))).max() <= float(limit)
        assert pulses[name] == pytest.approx(pulses.at(name, pulses.t), abs=1e-12)
    for gain in [0.98, 1.01, 1.02, 1] if case == "robust" else [1]:
        one = cycle(pulses, drift, controls, noise, gain)
        one = basis @ basis.T @ one if case == "checked" else one
        state, wanted = basis[:, 0], np.eye(len(target))[0]
        for _ in range(count):
            state, wanted = one @ state, expm(-2j * np.pi * target) @ wanted
            assert (
                1 - abs(np.vdot(basis @ wanted, state)) / np.linalg.norm(wanted) / np.linalg.norm(state)
                < most_infidelity
            )
    success, ours = np.vdot(state, state).real, results.states("made")[-1]
    assert success > least_success
    assert results.table("made/survival")["probability"].iloc[-1] == pytest.approx(success, rel=1e-3)
    assert np.abs(ours - np.outer(state, state.conj())[: len(ours), : len(ours)] / success).max() < 1e-3
    if case in ("ising", "skin"):
        design = results.table("drive/design").iloc[0]
        assert (design["s"] / design["limit"]) ** (2 * count) > 0.9


def test_qutip_makes_the_gate_from_the_exported_design():
    results = sfe.run(CASES / "gate.yaml")
    hamiltonian, (jump,) = results.qutip("drive")
    options = {"atol": 1e-11, "rtol": 1e-9, "normalize_output": False}
    made = (
        qutip.sesolve(hamiltonian - 0.5j * jump * jump, qutip.qeye(2), [0, 2 * np.pi], options=options)
        .states[-1]
        .full()
    )
    assert made / made[0, 0] == pytest.approx(np.array([[1, 0.4], [0.2j, 0.5]]), abs=1e-5)
    assert np.linalg.norm(made[:, 0]) ** 2 > 0.83
    with pytest.raises(sfe.ResultsError, match="name a `design`"):
        results.pulses("target")
