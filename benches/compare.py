"""Runs sfe beside its peers on one core, checks that the answers agree, and prints ratios.

Words on the command line choose the rows whose names hold them all.
"""

import os

# Before NumPy and JAX load. A forced core type would hold OpenBLAS to an older instruction set.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", POLARS_MAX_THREADS="1")
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)
os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import large
import models
import numpy as np
import peer_dynamiqs
import peer_numpy
import peer_qutip
import scipy.linalg
from harness import STEPS, Complex, Project, chain, ensemble, is_chosen, problem, row, timed
from models import Estimate, Model, densities
from peer_qutip import setting

# In any entry of a density matrix, at any sample.
TOLERANCE = 1e-4
LOSS = 1e-3
MASTER = "kind: evolve, method: master"
# The fastest that keeps the paper's master equation within the tolerance, which its trajectories then use too.
PAPER_SETTING = setting("adams", 3e-6, 1e-4)


@dataclass
class Rival:
    """A peer at one setting. `prepare` does the set-up, and returns the part that is timed."""

    peer: str
    setting: str
    prepare: Callable[[], Callable[[], Any]]
    trajectories: int = 1


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"the answers disagree: {what}")


def duration(seconds: float) -> str:
    scale, unit = next(pair for pair in [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "µs")] if seconds >= pair[0])
    return f"{seconds / (scale or 1e-6):.3g} {unit}"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}×"


# From a peer's answer: how far off it is, and how many such runs would reach sfe's standard error.
Judge = Callable[[Rival, Any], tuple[float, float]]


def race(work: str, project: Project, rivals: list[Rival], judge: Judge, limit: float) -> None:
    """Each peer's fastest setting within the limit. The best and sfe are timed by turns, as a machine drifts."""
    best: dict[str, tuple[float, Rival, Callable[[], Any], float, float]] = {}
    for rival in rivals:
        run = rival.prepare()
        seconds, answer = timed(run)
        gap, repeats = judge(rival, answer)
        seconds = min([seconds] + [timed(run)[0] for _ in range(int(min(5, 0.2 / seconds)))]) * repeats
        print(f"{work}: {rival.peer}, {rival.setting}: {duration(seconds)}, off by {gap:.2g}", file=sys.stderr)
        if gap < limit and (rival.peer not in best or seconds < best[rival.peer][0]):
            best[rival.peer] = seconds, rival, run, gap, repeats
    require(set(best) == {rival.peer for rival in rivals}, f"{work}: a peer has no setting within {limit}")
    (theirs, winner, run, gap, repeats), *others = sorted(best.values(), key=lambda entry: entry[0])
    runs = [project.fastest(repeats=2)]
    for _ in range(3 if theirs / repeats < 4 else 0):
        theirs = min(theirs, timed(run)[0] * repeats)
        runs.append(project.fastest(repeats=2))
    ours = min(runs, key=lambda run: run.seconds)
    row(
        work,
        f"{winner.peer}, {winner.setting}: {duration(theirs)}",
        f"{duration(ours.seconds)}, {ours.megabytes:.0f} MB",
        times(theirs / ours.seconds),
        f"{gap:.0e}" if limit < 1 else f"{gap:.1f} σ",
        "; ".join(f"{rival.peer} {duration(seconds)}" for seconds, rival, *_ in others),
    )


def exactly(work: str, pipeline: str, exact: Complex, rivals: list[Rival], limit: float = TOLERANCE) -> None:
    project = Project(pipeline)
    project.run()
    require(abs(project.states() - exact).max() < TOLERANCE / 10, f"{work}: sfe")

    def judge(_: Rival, answer: Complex) -> tuple[float, float]:
        return float(abs((densities(answer) if answer.ndim == 2 else answer) - exact).max()), 1

    race(work, project, rivals, judge, limit)


def on_average(work: str, pipeline: str, rivals: list[Rival]) -> None:
    """By the time to sfe's standard error of the last mean level. A peer's goes as the inverse square of its own."""
    project = Project(pipeline.replace("kind: ensemble", "kind: ensemble, observe: {level: n}"))
    project.run()
    (mean, stderr), count = project.table("result/observables").row(-1)[-2:], project.table("result/summary")[0, 0]

    def judge(rival: Rival, answer: Estimate | Complex) -> tuple[float, float]:
        if not isinstance(answer, Estimate):
            answer = Estimate(np.diag(answer[-1]).real @ np.arange(answer.shape[-1]))
        own = answer.stderr or stderr * np.sqrt(count / rival.trajectories)
        return float(abs(answer.mean - mean) / np.hypot(own, stderr)), (own / stderr) ** 2

    race(f"{work}, to ±{stderr:.1e}", project, rivals, judge, 4)


def many_body(pipeline: str, table: str, rivals: list[Rival], work: str) -> None:
    project = Project(pipeline)
    project.run()
    ours = project.entries(table)
    race(work, project, rivals, lambda _, answer: (float(abs(answer.ravel() - ours).max()), 1), 1e-8)


def states_of(pipeline: str) -> Complex:
    project = Project(pipeline)
    project.run()
    return project.states()


def qutip_at(
    solve: Callable[..., Callable[[], Complex]], model: Model, settings: list[peer_qutip.Setting]
) -> list[Rival]:
    return [Rival("QuTiP", f"`{options['method']}`", partial(solve, model, options)) for options in settings]


def dynamiqs_at(model: Model, settings: list[tuple[str, float]]) -> list[Rival]:
    return [Rival("dynamiqs", f"`{pair[0]}`", partial(peer_dynamiqs.mesolve, model, *pair)) for pair in settings]


def chain_without_jumps(work: str) -> None:
    model = models.chain(100)
    generator = -1j * model.hamiltonian - 0.5 * model.jump @ model.jump
    exact = densities(np.array([scipy.linalg.expm(generator * t)[:, model.start] for t in model.times]))
    settings = [setting(method, atol) for method in ["adams", "tsit5", "vern7"] for atol in [1e-5, 3e-6, 1e-6]]
    exactly(work, chain("kind: evolve"), exact, qutip_at(peer_qutip.sesolve, model, [*settings, {"method": "diag"}]))


def chain_master(sites: int, work: str) -> None:
    model = models.chain(sites)
    if sites == 100:
        settings = [setting(method, atol) for method in ["adams", "tsit5", "vern7"] for atol in [1e-5, 1e-6, 3e-7]]
        others = [(method, atol) for method in ["Tsit5", "Dopri8"] for atol in [1e-6, 3e-7]]
    else:
        settings, others = [setting("vern7", 1e-6), setting("vern7", 3e-7)], [("Dopri8", 1e-7)]
    # The error of these steps goes as their square, so two counts give the limit.
    exact = (4 * peer_numpy.noise_mean(model, 200) - peer_numpy.noise_mean(model, 100)) / 3
    exactly(
        work, chain(MASTER, sites), exact, qutip_at(peer_qutip.mesolve, model, settings) + dynamiqs_at(model, others)
    )


def chain_kraus(work: str) -> None:
    model, settings = models.chain(100), [{"method": "diag"}, setting("tsit5", 1e-6)]
    rivals = [Rival("QuTiP", f"`{s['method']}`", partial(peer_qutip.mcsolve, model, s, 1000)) for s in settings]
    on_average(work, chain("kind: ensemble, unravelling: kraus, sampling: weighted, trajectories: 1e4"), rivals)


def chain_noise(is_equal: bool, work: str) -> None:
    """With the fewest steps that keep the mean as near as sfe's, which is 1e-5 in its norm; or within the tolerance."""
    model, exact = models.chain(100), states_of(chain(MASTER))

    def is_enough(steps: int) -> bool:
        bias = peer_numpy.noise_mean(model, steps) - exact
        return bool(np.linalg.norm(bias, axis=(1, 2)).max() < 1e-5 if is_equal else abs(bias).max() < TOLERANCE)

    steps = next(filter(is_enough, range(10, 1000, 10)))
    rivals = [Rival("NumPy", f"{steps} steps", partial(peer_numpy.noise, model, steps, 1000), 1000)]
    on_average(work, chain("kind: ensemble, unravelling: noise, trajectories: 1e4"), rivals)


def cutoff_200(limit: float, every: int, work: str) -> None:
    stage = f"kind: evolve, periods: 100, every: {every}"
    rivals = [
        Rival("NumPy", f"{n} steps a period", partial(peer_numpy.split_steps, n, 100, every, 200))
        for n in [64, 128, 256, 512]
    ]
    exactly(work, problem(stage, "null", 200), states_of(problem(stage, 4096, 200)), rivals, limit)


def paper_master(loss: float, work: str) -> None:
    model, stage = models.paper(100, 100, loss), MASTER + ", periods: 100"
    rivals = qutip_at(peer_qutip.mesolve, model, [PAPER_SETTING, setting("adams", 1e-6), setting("tsit5", 1e-6)])
    rivals += dynamiqs_at(model, [("Tsit5", atol) for atol in [1e-7, 5e-8, 3e-8, 1e-8]])
    exactly(work, problem(stage, loss=loss), states_of(problem(stage, 16 * STEPS, loss=loss)), rivals)


def paper_kraus(periods: int, count: float, loss: float, work: str) -> None:
    samples, theirs = (32, 1000) if periods == 1 else (periods, 200)
    model = models.paper(periods, samples, loss)
    rivals = [Rival("QuTiP", "`adams`", partial(peer_qutip.mcsolve, model, PAPER_SETTING, theirs))]
    if not loss:
        rivals.append(Rival("dynamiqs", "`Event`", partial(peer_dynamiqs.events, model, theirs)))
    on_average(work, problem(ensemble("kraus, sampling: weighted", count, periods, samples), loss=loss), rivals)


def paper_noise(work: str) -> None:
    model = models.paper(1, 32)
    rivals = [
        Rival("NumPy", f"{STEPS} steps", partial(peer_numpy.noise, model, STEPS, 10_000), 10_000),
        Rival("QuTiP", "`rouchon`", partial(peer_qutip.ssesolve, model, 200), 200),
        Rival("dynamiqs", "`EulerMaruyama`", partial(peer_dynamiqs.noise, model, 2000), 2000),
    ]
    on_average(work, problem(ensemble("noise", 5e4, 1, 32)), rivals)


RING = [
    Rival("SciPy", "`expm_multiply`", large.ring_by_scipy),
    Rival("QuSpin", "`expm_multiply_parallel`", large.ring_by_quspin),
]
YANG_LEE = [Rival("SciPy", f"ARPACK with {count} vectors", partial(large.yang_lee, count)) for count in (10, 14, 20)]
TWO_MODES = [Rival("QuTiP", "`direct`", partial(large.two_modes, "direct"))]

SMALL = """  a{0}: {{kind: target, system: {{kind: levels, dimension: 2}}, hamiltonian: sz - {0}i/1000*sx}}
  b{0}: {{kind: decompose, from: a{0}}}
  c{0}: {{kind: evolve, from: a{0}, initial: "|0>", periods: 1}}
  d{0}: {{kind: fidelity, from: c{0}, to: "|0>"}}
"""
SNAKEFILE = """
rule all:
    input: expand("made/{stage}{chain}", stage=["b", "d"], chain=range(250))
rule a:
    output: touch("made/a{chain}")
""" + "".join(
    f'rule {stage}:\n    input: "made/{source}{{chain}}"\n    output: touch("made/{stage}{{chain}}")\n'
    for stage, source in [("b", "a"), ("c", "a"), ("d", "c")]
)


def runner(work: str) -> None:
    """The same DAG in both. Snakemake's stages only touch a file, while sfe's compute and write tables."""
    project = Project("stages:\n" + "".join(SMALL.format(chain) for chain in range(250)))
    (project.folder / "Snakefile").write_text(SNAKEFILE)
    command = ["snakemake", "--cores=1", "--quiet=all", "--scheduler=greedy"]
    for cold, repeats in [(True, 1), (False, 3)]:
        runs = [timed(lambda: subprocess.check_output(command, cwd=project.folder))[0] for _ in range(repeats)]
        ours = project.fastest(cold=cold)
        made = len(list((project.folder / "made").iterdir()))
        require(made == 1000 == ours.summary["executed" if cold else "cached"], "the count of stages")
        cells = f"Snakemake: {duration(min(runs))}", f"{duration(ours.seconds)}, {ours.megabytes:.0f} MB"
        row(f"{work}, {'cold' if cold else 'cached'}", *cells, times(min(runs) / ours.seconds), "", "")


ROWS: dict[str, Callable[[str], None]] = {
    "Chain 100, no jump": chain_without_jumps,
    "Chain 100, master": partial(chain_master, 100),
    "Chain 400, master": partial(chain_master, 400),
    "Chain 100, Kraus": chain_kraus,
    "Chain 100, noise": partial(chain_noise, True),
    "Chain 100, noise, peer within 1e-4": partial(chain_noise, False),
    "Cavity 200, no jump": partial(cutoff_200, TOLERANCE / 10, 10),
    "Cavity 200, no jump, peer within 1e-4": partial(cutoff_200, TOLERANCE, 10),
    "Cavity 30, master": partial(paper_master, 0),
    "Cavity 30, Kraus, 1 T": partial(paper_kraus, 1, 1e6, 0),
    "Cavity 30, Kraus, 20 T": partial(paper_kraus, 20, 1e5, 0),
    "Cavity 30, noise, 1 T": paper_noise,
    "Lossy cavity 30, master": partial(paper_master, LOSS),
    "Lossy cavity 30, Kraus, 20 T": partial(paper_kraus, 20, 1e5, LOSS),
    "Ring of 20 qubits, no jump": partial(many_body, large.RING, "kets", RING),
    "Ring of 18 spins, two eigenvalues": partial(many_body, large.YANG_LEE, "eigenvalues", YANG_LEE),
    "Two modes of 20 levels, steady state": partial(many_body, large.TWO_MODES, "states", TWO_MODES),
    "1,000 small stages": runner,
}


def main() -> None:
    row("Work", "Best peer", "sfe", "Peer ÷ sfe", "Off by", "Other peers")
    row(*["---"] * 6)
    for work, measure in ROWS.items():
        if is_chosen(work):
            measure(work)


if __name__ == "__main__":
    main()
