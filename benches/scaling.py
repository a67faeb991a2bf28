"""How sfe's time and memory grow with levels, trajectories, periods, sweep points and threads, and what weights gain.

Words on the command line choose the rows whose names hold them all.
"""

from concurrent.futures import ThreadPoolExecutor

import large
from harness import Project, chain, ensemble, is_chosen, problem, row

MASTER = "kind: evolve, method: master"
KRAUS = "kind: ensemble, unravelling: kraus, trajectories: "
NOISE = "kind: ensemble, unravelling: noise, trajectories: "


def growth(what: str, pipelines: list[str]) -> None:
    """The fastest of three runs of each, taken by turns."""
    projects = [Project(pipeline) for pipeline in pipelines]
    rounds = [[project.run() for project in projects] for _ in range(3)]
    small, large = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
    cells = (f"{run.seconds:.3g} s, {run.megabytes:.0f} MB" for run in (small, large))
    row(what, *cells, f"{large.seconds / small.seconds:.3g}", f"{large.megabytes / small.megabytes:.2g}")


def threads(what: str, pipeline: str) -> None:
    """Two separate runs at once show what the machine's second core is worth. A shared host may give less than 2."""
    projects, rounds = [Project(pipeline), Project(pipeline)], []
    for _ in range(3):
        one, two = (projects[0].run(jobs=jobs).seconds for jobs in (1, 2))
        with ThreadPoolExecutor(2) as pool:
            beside = sum(run.seconds for run in pool.map(Project.run, projects)) / 2
        rounds.append((one, two, beside))
    one, two, beside = (min(times) for times in zip(*rounds, strict=True))
    row(what, f"{one:.3g} s", f"{two:.3g} s", f"{one / two:.2f}", f"{2 * one / beside:.2f}")


def sampling(what: str, pipeline: str) -> None:
    """For the last mean level. What the strata add shows beside the spread of all the sampled traces."""
    observed = pipeline.replace("kind: ensemble", "kind: ensemble, observe: {level: n}")
    weighted = observed.replace("kind: ensemble", "kind: ensemble, sampling: weighted")
    projects = [Project(observed), Project(weighted), Project(weighted.replace("sampling:", "keep: 1e5, sampling:"))]
    seconds = [project.fastest(repeats=2).seconds for project in projects[:2]]
    projects[2].run()
    plain, best = (project.table("result/observables")["stderr"][-1] for project in projects[:2])
    traces, (no_jump, each) = projects[2].table("result/traces"), projects[2].table("result/weights").row(0)
    unstratified = traces.filter(traces["t"] == traces["t"].max())["value"].to_numpy().var() * (1 - no_jump) * each
    fewer = (plain / best) ** 2
    row(
        what,
        f"{no_jump:.2g}",
        f"{fewer:.3g}",
        f"{unstratified / best**2:.3g}",
        f"{fewer * seconds[0] / seconds[1]:.3g}",
    )


def qubits(count: int) -> str:
    couplings, fields = "on(j, sz)*on(j+1, sz)", "on(j, (0.7 - 0.1i)*sx - 0.05i*sz)"
    return f"""stages:
  target:
    kind: target
    system: {{kind: levels, dimensions: {[2] * count}}}
    hamiltonian: 0.02*(sum(j, 0, {count - 2}, {couplings}) + sum(j, 0, {count - 1}, {fields}))
  drive: {{kind: drive, from: target}}
  result: {{kind: evolve, from: drive, initial: "|0>", periods: 100, every: 10}}
"""


def sweep(points: int) -> str:
    return f"""sweep: {{gamma: {{from: 0, to: 2, points: {points}}}}}
stages:
  target: {{kind: target, system: {{kind: levels, dimension: 2}}, hamiltonian: sz - i*gamma*sx}}
  ideal: {{kind: evolve, from: target, initial: "|0>", periods: 1}}
  decay: {{kind: fidelity, from: ideal, to: "|0>"}}
"""


def cavity(unravelling: str, trajectories: float, periods: int, samples: int) -> str:
    return problem(ensemble(unravelling, trajectories, periods, samples))


GROWTH = {
    "Chain, no jump: 200 to 2,000 sites": [chain("kind: evolve", sites) for sites in (200, 2000)],
    "Qubits, no jump: 7 to 10": [qubits(7), qubits(10)],
    "Chain, master: 80 to 800 sites": [chain(MASTER, sites) for sites in (80, 800)],
    "Chain, 1e3 Kraus: 50 to 500 sites": [chain(KRAUS + "1e3", sites) for sites in (50, 500)],
    "Chain, 1e3 noise: 50 to 500 sites": [chain(NOISE + "1e3", sites) for sites in (50, 500)],
    "Cavity, no jump: cutoff 50 to 500": [
        problem("kind: evolve, periods: 100, every: 10", "null", n) for n in (50, 500)
    ],
    "Cavity, 1e4 Kraus, 1 T: cutoff 30 to 300": [problem(ensemble("kraus", 1e4, 1, 32), "null", n) for n in (30, 300)],
    "Cavity, Kraus, 1 T: 1e6 to 1e7 trajectories": [cavity("kraus", count, 1, 32) for count in (1e6, 1e7)],
    "Cavity, noise, 1 T: 1e4 to 1e5 trajectories": [cavity("noise", count, 1, 32) for count in (1e4, 1e5)],
    "Cavity, 5e4 Kraus: 20 T to 200 T": [cavity("kraus", 5e4, periods, periods) for periods in (20, 200)],
    "Cavity, 1e6 Kraus: 1 T to 10 T": [cavity("kraus", 1e6, periods, 32) for periods in (1, 10)],
    "Sweep: 1,000 to 10,000 points": [sweep(1000), sweep(10_000)],
}
THREADS = {
    "Ring of 20 qubits": large.RING,
    "Ring of 18 spins, two eigenvalues": large.YANG_LEE,
    "Two modes, steady state": large.TWO_MODES,
    "Cavity, 5e4 noise, 1 T": cavity("noise", 5e4, 1, 32),
    "Cavity, 2e5 Kraus, 20 T": cavity("kraus", 2e5, 20, 20),
    "Cavity, 1e7 Kraus, 1 T": cavity("kraus", 1e7, 1, 32),
    "Cavity 500, no jump": problem("kind: evolve, periods: 100, every: 10", "null", 500),
    "Chain 100, 4e4 Kraus": chain(KRAUS + "4e4"),
    "Chain 100, 1e4 noise": chain(NOISE + "1e4"),
    "Chain 600, master": chain(MASTER, 600),
}
SAMPLING = {
    "Cavity, 1 T": cavity("kraus", 1e6, 1, 32),
    "Cavity a tenth as strong, 1 T": cavity("kraus", 1e6, 1, 32).replace("0.01*", "0.001*"),
    "Cavity, 20 T": cavity("kraus", 1e5, 20, 20),
    "Chain 100": chain(KRAUS + "1e4"),
}


def main() -> None:
    row("Change", "Before", "After", "Time ratio", "Memory ratio")
    row(*["---"] * 5)
    for what in filter(is_chosen, GROWTH):
        growth(what, GROWTH[what])
    print()
    row("Work", "One thread", "Two threads", "Gain", "Gain of two separate runs")
    row(*["---"] * 5)
    for what in THREADS:
        if is_chosen(f"{what}, threads"):
            threads(what, THREADS[what])
    print()
    row("Work", "p₀", "Fewer trajectories", "Of that, by the strata", "Less time")
    row(*["---"] * 5)
    for what in SAMPLING:
        if is_chosen(f"{what}, sampling"):
            sampling(what, SAMPLING[what])


if __name__ == "__main__":
    main()
