"""Runs sfe beside QuTiP, NumPy and Snakemake on one thread each, checks that the answers agree, and prints ratios."""

import os

# Before NumPy loads. A forced core type would hold OpenBLAS to an older instruction set.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", POLARS_MAX_THREADS="1")
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import subprocess
from typing import Any

import numpy as np
import peers
from harness import CUTOFF, ROOT, STEPS, Complex, Project, ensemble, problem, row, timed

Tables = tuple[Complex, Complex]
LOSS = 1e-3
SETTINGS = {"default": False, "tuned": True}


def spread(stage: str, loss: float = 0) -> float:
    """The standard deviation over trajectories of the vacuum's last population."""
    project = Project(problem(stage + ", observe: {vacuum: '|0><0|'}", loss=loss))
    project.run()
    return float(project.table("result/observables")["stderr"][-1] * project.table("result/summary")[0, 0] ** 0.5)


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,g}×"


def require(holds: bool, what: str) -> None:
    if not holds:
        raise SystemExit(f"the answers disagree: {what}")


def mean_state(result: Any) -> Complex:
    state: Complex = result.average_states[-1].full()
    return state


def against(
    work: str, stage: str, count: float, rivals: dict[str, tuple[int, float, Complex]], loss: float = 0
) -> float:
    """Each rival has its count of trajectories, its seconds and its last mean state. Returns sfe's seconds each."""
    project = Project(problem(stage, loss=loss))
    each, deviation = project.median().seconds / count, spread(stage, loss)
    for name, (theirs, seconds, state) in rivals.items():
        score = abs(state[0, 0] - project.states()[-1, 0, 0]) / (deviation * np.sqrt(1 / theirs + 1 / count))
        require(score < 4, f"{work}, {name}: {score:.1f} standard errors")
        cells = f"{name}: {seconds / theirs * 1e3:.3g} ms", f"{each * 1e6:.3g} µs", times(seconds / theirs / each)
        row(work, *cells, f"{score:.1f} standard errors")
    return each


def kraus(tables: Tables) -> None:
    each = {}
    for periods, samples, count, theirs in [(1, 32, 1e6, 400), (20, 20, 5e4, 60)]:
        rivals = {}
        for setting, tuned in SETTINGS.items():
            seconds, result = timed(peers.mcsolve(tables, tuned, periods, samples, theirs))
            rivals[f"mcsolve, {setting}"] = theirs, seconds, mean_state(result)
        work, stage = f"Kraus, {periods} T, {count:.0e} trajectories", ensemble("kraus", count, periods, samples)
        each[periods] = against(work, stage, count, rivals)

    # Improved sampling computes the no-jump trajectory once, and spends the rest on those with a jump.
    seconds, result = timed(peers.mcsolve(tables, True, 1, 32, 400, improved_sampling=True, keep_runs_results=True))
    populations = np.array([abs(states[-1].full()[0, 0]) ** 2 for states in result.runs_states])
    variance = sum(result.runs_weights) ** 2 * populations.var(ddof=1) / len(populations)
    ours = each[1] * spread(ensemble("kraus", 1e6, 1, 32)) ** 2 / variance
    project = Project(problem("kind: evolve, method: master, periods: 1"))
    project.run()
    score = abs(mean_state(result)[0, 0] - project.states()[-1, 0, 0]) / np.sqrt(variance)
    require(score < 4, f"improved sampling: {score:.1f} standard errors")
    cells = f"improved_sampling, tuned: {seconds:.3g} s", f"{ours * 1e3:.3g} ms", times(seconds / ours)
    row("Kraus, 1 T, at equal standard error", *cells, f"{score:.1f} standard errors")


def noise(tables: Tables) -> None:
    rivals = {}
    for setting, tuned in SETTINGS.items():
        seconds, result = timed(peers.ssesolve(tables, tuned, 32, 300))
        rivals[f"ssesolve, {setting}"] = 300, seconds, mean_state(result)
    seconds, states = timed(peers.numpy_noise(tables, 32, 20_000))
    rivals["NumPy"] = 20_000, seconds, states[-1]
    against("Noise, 1 T, 5e+04 trajectories", ensemble("noise", 5e4, 1, 32), 5e4, rivals)

    # With one sample, the stage is nearly all kernel.
    command = ["cargo", "bench", "--quiet", "--bench", "product_rate"]
    faer = float(subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    stage = Project(problem(ensemble("noise", 5e4, 1, 1))).median().summary["stages"][-1]
    rate = 8 * CUTOFF**2 * STEPS * 5e4 / stage["seconds"] / 1e9
    row("Noise kernel", f"faer's product: {faer} GFLOP/s", f"{rate:.1f} GFLOP/s", f"{rate / faer:.0%}", "")


def master(tables: Tables, settings: dict[str, bool], loss: float = 0) -> None:
    stage = "kind: evolve, method: master, periods: 100"
    project, converged = Project(problem(stage, loss=loss)), Project(problem(stage, 16 * STEPS, loss=loss))
    converged.run()
    ours, our_error = project.median().seconds, abs(project.states() - converged.states()).max()
    for setting, tuned in settings.items():
        seconds, result = timed(peers.mesolve(tables, tuned, 100, loss))
        error = abs(np.array([state.full() for state in result.states]) - converged.states()).max()
        require(max(error, our_error) < 1e-4, f"master equation: errors of {error} and {our_error}")
        cells = f"mesolve, {setting}: {seconds:.3g} s", f"{ours:.3g} s", times(seconds / ours)
        row("Master equation, 100 T" + ", photon loss" * bool(loss), *cells, f"errors {error:.0e} and {our_error:.0e}")


def photon_loss(tables: Tables) -> None:
    for periods, samples, count, theirs in [(1, 32, 1e6, 400), (20, 20, 5e4, 60)]:
        seconds, result = timed(peers.mcsolve(tables, True, periods, samples, theirs, LOSS))
        work, stage = f"Kraus, {periods} T, photon loss", ensemble("kraus", count, periods, samples)
        against(work, stage, count, {"mcsolve, tuned": (theirs, seconds, mean_state(result))}, LOSS)
    master(tables, {"tuned": True}, LOSS)


CHAIN = """  a{0}: {{kind: target, system: {{kind: levels, dimension: 2}}, hamiltonian: sz - {0}i/1000*sx}}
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


def runner() -> None:
    """The same DAG in both. Snakemake's stages only touch a file, while sfe's compute and write tables."""
    project = Project("stages:\n" + "".join(CHAIN.format(chain) for chain in range(250)))
    (project.folder / "Snakefile").write_text(SNAKEFILE)
    command = ["snakemake", "--cores=1", "--quiet=all", "--scheduler=greedy"]
    for cold, repeats in [(True, 1), (False, 3)]:
        runs = [timed(lambda: subprocess.check_output(command, cwd=project.folder))[0] for _ in range(repeats)]
        ours = project.median(cold=cold)
        made = len(list((project.folder / "made").iterdir()))
        require(made == 1000 == ours.summary["executed" if cold else "cached"], "the count of stages")
        cells = f"Snakemake: {min(runs):.3g} s", f"{ours.seconds:.3g} s", times(min(runs) / ours.seconds)
        row(f"1,000 small stages, {'cold' if cold else 'cached'}", *cells, "")


def main() -> None:
    row("Work", "Peer", "sfe", "Ratio", "Agreement")
    row(*["---"] * 5)
    tables = peers.operators()
    kraus(tables)
    noise(tables)
    master(tables, SETTINGS)
    photon_loss(tables)
    runner()


if __name__ == "__main__":
    main()
