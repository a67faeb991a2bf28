"""QuTiP's own solvers on exported drives, against sfe's."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import qutip
import sfe

pytestmark = pytest.mark.filterwarnings("ignore:.*(heat the cavity|top .* levels?|too strong):sfe.SfeWarning")

CAVITY = {"kind": "cavity", "cutoff": 12, "lambda": 0.5, "omega": 2}
PAIR = {"kind": "levels", "dimensions": [2, 3], "lambda": 2, "period": 3}
QUBIT = {"kind": "levels", "dimension": 2}
LOSS = {"channels": {"loss": {"operator": "a", "rate": 0.02}}}
EXCHANGE = "0.3*kron(sx, a + dag(a)) - 0.1i*on(1, n)"

# A target, the fields of its drive or None, and those of an environment.
MODELS = {
    "cavity": ({"system": CAVITY, "hamiltonian": "0.05*(sz - 0.5i*sx)"}, {}, LOSS),
    "optimal": ({"system": CAVITY, "hamiltonian": "0.05*(sz - 0.5i*sx)"}, {"modulate": {"method": "optimal"}}, {}),
    "static": ({"system": PAIR, "hamiltonian": EXCHANGE}, {}, {"gain": {"hamiltonian": 1.1, "noise": 0.8}}),
    "modulated": (
        {"system": PAIR, "hamiltonian": EXCHANGE},
        {"modulate": {"damping": "(1 + 0.5*sin(2*pi*t/3))*HI"}},
        {"channels": {"beating": {"operator": "cos(4*pi*t/3)*on(0, a)", "rate": 0.1}}},
    ),
    "ramp": ({"system": QUBIT, "hamiltonian": "0.02*t*sz + 0.2*sx - 0.1i*sin(t/5)^2*sy", "periods": 3}, {}, LOSS),
    "no drive": ({"system": QUBIT, "hamiltonian": "0.02*t*sz + 0.2*sy", "periods": 3}, None, LOSS),
}


def pipeline(target, drive, environment, method="master"):
    stages = {"target": {"kind": "target", **target}}
    if drive is not None:
        stages["drive"] = {"kind": "drive", "from": "target", **drive}
    stages["real"] = {"kind": "environment", "from": list(stages)[-1], **environment}
    stages["made"] = {"kind": "evolve", "from": "real", "method": method, "initial": "|1>", "periods": 3, "every": 0.25}
    return {"stages": stages}


def gap(results, generator, c_ops, **point):
    ours, times = results.qobjs("made", **point), results.times("made", **point)
    options = {"atol": 1e-10, "rtol": 1e-8, "nsteps": 10**5, "normalize_output": False}
    theirs = qutip.mesolve(generator, ours[0], times, c_ops, options=options).states
    assert (ours[-1] - ours[0]).norm() > 0.1
    return max(np.abs((own - other / other.tr()).full()).max() for own, other in zip(ours, theirs, strict=True))


@pytest.mark.parametrize("name", MODELS)
def test_mesolve_agrees_with_evolve(here, name):
    results = sfe.run(pipeline(*MODELS[name]))
    hamiltonian, c_ops = pickle.loads(pickle.dumps(results.qutip("real")))
    assert gap(results, hamiltonian, c_ops) < (1e-6 if name in ("static", "no drive") else 2e-4)


def test_efficiencies_give_the_postselected_state(here):
    target, drive, _ = MODELS["cavity"]
    results = sfe.run(pipeline(target, drive, {**LOSS, "efficiency": 0.7}, "no_jump"))
    equation = results.qutip("real", {"refine": 2})
    assert (equation.channels, equation.efficiencies) == (["drive", "loss"], [0.7, 0])
    own = equation.c_ops[0]
    generator = qutip.liouvillian(*equation) - 0.7 * qutip.spre(own) * qutip.spost(own.dag())
    assert gap(results, generator, []) < 2e-4


def test_a_target_that_is_not_hermitian_comes_with_the_way_to_use_it(here):
    results = sfe.run(pipeline({"system": QUBIT, "hamiltonian": "0.2*sx - 0.1i*sz"}, None, LOSS, "no_jump"))
    with pytest.warns(sfe.SfeWarning, match="not Hermitian"):
        hamiltonian, c_ops = results.qutip("real")
    assert gap(results, -1j * (qutip.spre(hamiltonian) - qutip.spost(hamiltonian.dag())), c_ops) < 1e-6


def test_opened_results_export_one_point_while_their_pipeline_is_unchanged(dimer):
    dimer["sweep"].update(span=[2, 3], how=["no_jump", "master"])
    dimer["stages"]["target"]["system"]["period"] = "span"
    dimer["stages"]["made"]["method"] = "how"
    dimer["stages"]["plot"]["where"] = {"gamma": 0.5}
    dimer["stages"]["matrices"] = {"kind": "equation", "from": "drive"}
    sfe.run(sfe.save(dimer, "p.yaml"), set={"beta": 0.05, "gamma": {"from": 0.5, "to": 1.5, "points": 3}})
    results, point = sfe.open("results/p"), {"gamma": 1, "span": 3, "how": "master"}
    assert gap(results, *results.qutip("drive", **point), **point) < 1e-6
    Path("p.yaml").write_text(Path("p.yaml").read_text().replace("sz", "sy"))
    with pytest.raises(sfe.ResultsError, match="no longer"):
        results.qutip("drive", **point)
    equation = results.qutip("matrices", **point)
    assert equation.span == 3 and gap(results, *equation, **point) < 1e-6


def test_a_pulse_comes_with_the_options_that_keep_qutip_from_missing_it(here):
    pulse = {"kind": "drive", "system": QUBIT, "hamiltonian": "exp(-4*(t - 13)^2)*V", "duration": 30}
    pipeline, operator = {"params": {"V": 0}, "stages": {"drive": pulse}}, qutip.sigmax()
    sfe.run(pipeline, set={"V": operator})
    with pytest.raises(sfe.ResultsError, match="array that was `set`"):
        sfe.open("results/notebook", pipeline=pipeline).qutip("drive")
    with pytest.warns(sfe.SfeWarning, match="`options`"):
        equation = sfe.open("results/notebook", pipeline=pipeline, set={"V": operator}).qutip(
            "drive", {"refine": "4/2"}
        )
    last = qutip.mesolve(equation.hamiltonian, qutip.basis(2, 0), [0, 30], equation.c_ops, options=equation.options)
    assert abs(qutip.expect(qutip.num(2), last.final_state) - np.sin(np.sqrt(np.pi) / 2) ** 2) < 1e-5
    options, watched = {**equation.stochastic_options, "progress_bar": False}, [1e-4 * qutip.sigmaz()]
    last = qutip.smesolve(
        equation.hamiltonian, qutip.basis(2, 0), [0, 30], sc_ops=watched, ntraj=1, seeds=1, options=options
    )
    assert abs(qutip.expect(qutip.num(2), last.average_final_state) - np.sin(np.sqrt(np.pi) / 2) ** 2) < 1e-3


@pytest.mark.parametrize("method", ["master", "no_jump"])
def test_checks_between_qutips_solutions_give_our_states(method):
    checks = {"keep": "on(1, |0><0| + |1><1|)", "every": 0.5, "miss": 0.2, "false_alarm": 0.05}
    results = sfe.run(pipeline(*MODELS["modulated"][:2], {"efficiency": 0, "checks": checks}, method))
    equation, ours = results.qutip("real"), results.qobjs("made")
    with pytest.raises(sfe.ResultsError, match="checks"):
        _, _ = equation
    state, step = ours[0], equation.checks.interval
    for count in range(6):
        times, options = [count * step, (count + 1) * step], {"atol": 1e-10, "rtol": 1e-8, "normalize_output": False}
        state = qutip.mesolve(equation.hamiltonian, state, times, equation.c_ops, options=options).states[-1]
        state = equation.checks.measured(state) if method == "master" else equation.checks.passed(state)
    assert np.abs((ours[-1] - state / state.tr()).full()).max() < 2e-5
    if method == "no_jump":
        assert results.table("made/survival")["probability"].iloc[-1] == pytest.approx(state.tr().real, rel=1e-4)


def test_the_exported_noise_has_the_carrier():
    target = {"system": {"kind": "cavity", "cutoff": 10}, "hamiltonian": "0.05*(sz - 0.5i*sx)"}
    with pytest.warns(sfe.SfeWarning, match="carrier"):
        results = sfe.run(pipeline(target, {"carrier": 2, "gauge": {"margin": 0.02}}, {}))
        assert gap(results, *results.qutip("real")) < 2e-5
