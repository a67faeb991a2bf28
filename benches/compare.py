"""Runs sfe beside QuTiP, dynamiqs, NumPy and Snakemake on one core, checks that the answers agree, and prints ratios.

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

import models
import numpy as np
import peer_dynamiqs
import peer_numpy
import peer_qutip
import scipy.linalg
from harness import STEPS, Complex, Project, chain, ensemble, is_chosen, problem, row, timed
from models import Model, densities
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
    prepare: Callable[[], Callable[[], Complex]]
    trajectories: int = 1


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"the answers disagree: {what}")


def duration(seconds: float) -> str:
    scale, unit = next(pair for pair in [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "µs")] if seconds >= pair[0])
    return f"{seconds / (scale or 1e-6):.3g} {unit}"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}×"


def race(
    work: str,
    project: Project,
    rivals: list[Rival],
    error: Callable[[Rival, Complex], float],
    limit: float,
    count: float = 1,
) -> str:
    """Each peer's fastest setting within the limit. The best and sfe are timed by turns, as a machine drifts."""
    best: dict[str, tuple[float, Rival, Callable[[], Complex], float]] = {}
    for rival in rivals:
        run = rival.prepare()
        seconds, answer = timed(run)
        seconds = min([seconds] + [timed(run)[0] for _ in range(int(min(5, 0.2 / seconds)))]) / rival.trajectories
        gap = error(rival, answer)
        print(f"{work}: {rival.peer}, {rival.setting}: {duration(seconds)}, off by {gap:.2g}", file=sys.stderr)
        if gap < limit and (rival.peer not in best or seconds < best[rival.peer][0]):
            best[rival.peer] = seconds, rival, run, gap
    require(set(best) == {rival.peer for rival in rivals}, f"{work}: a peer has no setting within {limit}")
    (theirs, winner, run, gap), *others = sorted(best.values(), key=lambda entry: entry[0])
    runs = []
    for _ in range(4 if theirs * winner.trajectories < 4 else 1):
        runs.append(project.fastest(repeats=2))
        theirs = min(theirs, timed(run)[0] / winner.trajectories)
    ours = min(runs, key=lambda run: run.seconds)
    rest = "; ".join(f"{rival.peer} {duration(seconds)}" for seconds, rival, *_ in others)
    return " | ".join([
        work,
        f"{winner.peer}, {winner.setting}: {duration(theirs)}",
        f"{duration(ours.seconds / count)}, {ours.megabytes:.0f} MB",
        times(theirs * count / ours.seconds),
        f"{gap:.0e}" if limit == TOLERANCE else f"{gap:.1f} σ",
        rest,
    ])  # fmt: skip


def exactly(work: str, pipeline: str, exact: Complex, rivals: list[Rival]) -> None:
    project = Project(pipeline)
    project.run()
    require(abs(project.states() - exact).max() < TOLERANCE / 10, f"{work}: sfe")

    def error(_: Rival, answer: Complex) -> float:
        return float(abs((densities(answer) if answer.ndim == 2 else answer) - exact).max())

    row(race(work, project, rivals, error, TOLERANCE))


def on_average(work: str, pipeline: Callable[[str], str], stage: str, count: float, rivals: list[Rival]) -> None:
    """Compares the last mean of the level's number. Times are for one trajectory."""
    observed = Project(pipeline(stage + ", observe: {level: n}"))
    observed.run()
    mean, stderr = observed.table("result/observables").row(-1)[-2:]

    def error(rival: Rival, states: Complex) -> float:
        theirs = np.diag(states[-1]).real @ np.arange(states.shape[-1])
        return float(abs(theirs - mean) / (stderr * np.sqrt(1 + count / rival.trajectories)))

    row(race(work, Project(pipeline(stage)), rivals, error, 4, count))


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
    rivals = [Rival("QuTiP", f"`{s['method']}`", partial(peer_qutip.mcsolve, model, s, 400), 400) for s in settings]
    on_average(work, chain, "kind: ensemble, unravelling: kraus, trajectories: 1e4", 1e4, rivals)


def chain_noise(steps: int | None, work: str) -> None:
    """With so many steps in all, or the fewest that keep the mean within the tolerance."""
    model, exact = models.chain(100), states_of(chain(MASTER))
    steps = steps or next(
        n for n in range(10, 1000, 10) if abs(peer_numpy.noise_mean(model, n) - exact).max() < TOLERANCE
    )
    rivals = [Rival("NumPy", f"{steps} steps", partial(peer_numpy.noise, model, steps, 1000), 1000)]
    on_average(work, chain, "kind: ensemble, unravelling: noise, trajectories: 1e3", 1e3, rivals)


def cutoff_200(counts: list[int], every: int, work: str) -> None:
    stage = f"kind: evolve, periods: 100, every: {every}"
    rivals = [
        Rival("NumPy", f"{n} steps a period", partial(peer_numpy.split_steps, n, 100, every, 200)) for n in counts
    ]
    exactly(work, problem(stage, "null", 200), states_of(problem(stage, 4096, 200)), rivals)


def paper_master(loss: float, work: str) -> None:
    model, stage = models.paper(100, 100, loss), MASTER + ", periods: 100"
    rivals = qutip_at(peer_qutip.mesolve, model, [PAPER_SETTING, setting("adams", 1e-6), setting("tsit5", 1e-6)])
    rivals += dynamiqs_at(model, [("Tsit5", atol) for atol in [1e-7, 5e-8, 3e-8, 1e-8]])
    exactly(work, problem(stage, loss=loss), states_of(problem(stage, 16 * STEPS, loss=loss)), rivals)


def paper_kraus(periods: int, count: float, loss: float, work: str) -> None:
    samples, theirs = (32, 400) if periods == 1 else (periods, 40)
    model = models.paper(periods, samples, loss)
    rivals = [Rival("QuTiP", "`adams`", partial(peer_qutip.mcsolve, model, PAPER_SETTING, theirs), theirs)]
    if not loss:
        batch = 1000 // periods * 2
        rivals.append(
            Rival("dynamiqs", "`EulerJump`", partial(peer_dynamiqs.trajectories, model, "kraus", batch), batch)
        )
    on_average(work, partial(problem, loss=loss), ensemble("kraus", count, periods, samples), count, rivals)


def paper_noise(work: str) -> None:
    model = models.paper(1, 32)
    rivals = [
        Rival("NumPy", f"{STEPS} steps", partial(peer_numpy.noise, model, STEPS, 10_000), 10_000),
        Rival("QuTiP", "`rouchon`", partial(peer_qutip.ssesolve, model, 200), 200),
        Rival("dynamiqs", "`EulerMaruyama`", partial(peer_dynamiqs.trajectories, model, "noise", 2000), 2000),
    ]
    on_average(work, problem, ensemble("noise", 5e4, 1, 32), 5e4, rivals)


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
    "Chain 100, 1e4 Kraus": chain_kraus,
    "Chain 100, 1e3 noise": partial(chain_noise, 500),
    "Chain 100, 1e3 noise, fewest steps": partial(chain_noise, None),
    "Cavity 200, no jump": partial(cutoff_200, [STEPS], 10),
    "Cavity 200, no jump, fewest steps": partial(cutoff_200, [32, 64, 128, 256], 10),
    "Cavity 200, no jump, 101 samples": partial(cutoff_200, [STEPS], 1),
    "Cavity 30, master": partial(paper_master, 0),
    "Cavity 30, 5e4 Kraus, 20 T": partial(paper_kraus, 20, 5e4, 0),
    "Cavity 30, 1e6 Kraus, 1 T": partial(paper_kraus, 1, 1e6, 0),
    "Cavity 30, 5e4 noise, 1 T": paper_noise,
    "Lossy cavity 30, master": partial(paper_master, LOSS),
    "Lossy cavity 30, 5e4 Kraus, 20 T": partial(paper_kraus, 20, 5e4, LOSS),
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
