"""How sfe's time and memory grow with trajectories, periods, threads, sweep points and the cutoff."""

from harness import Project, Run, ensemble, problem, row


def measured(stage: str, jobs: int = 1) -> Run:
    return Project(problem(stage)).median(jobs, repeats=3)


def ratio(what: str, first: Run, second: Run) -> None:
    cells = (f"{run.seconds:.3g} s, {run.megabytes:.0f} MB" for run in (first, second))
    row(what, *cells, f"{second.seconds / first.seconds:.2f}", f"{second.megabytes / first.megabytes:.2f}")


def sweep(points: int) -> Run:
    pipeline = f"""sweep: {{gamma: {{from: 0, to: 2, points: {points}}}}}
stages:
  target: {{kind: target, system: {{kind: levels, dimension: 2}}, hamiltonian: sz - i*gamma*sx}}
  ideal: {{kind: evolve, from: target, initial: "|0>", periods: 1}}
  decay: {{kind: fidelity, from: ideal, to: "|0>"}}
"""
    return Project(pipeline).median(repeats=3)


def main() -> None:
    row("Change", "Before", "After", "Time ratio", "Memory ratio")
    row(*["---"] * 5)
    changes = {
        "Kraus, 1 T: 1e6 to 1e7 trajectories": (("kraus", 1e6, 1, 32), ("kraus", 1e7, 1, 32)),
        "Noise, 1 T: 1e4 to 1e5 trajectories": (("noise", 1e4, 1, 32), ("noise", 1e5, 1, 32)),
        "Kraus, 5e4 trajectories: 2 T to 20 T": (("kraus", 5e4, 2, 2), ("kraus", 5e4, 20, 20)),
        "Kraus, 5e4 trajectories: 20 T to 200 T": (("kraus", 5e4, 20, 20), ("kraus", 5e4, 200, 200)),
        "Kraus, 1e6 trajectories: 1 T to 10 T": (("kraus", 1e6, 1, 32), ("kraus", 1e6, 10, 32)),
        "Noise, 1e4 trajectories: 1 T to 10 T": (("noise", 1e4, 1, 1), ("noise", 1e4, 10, 10)),
    }
    for what, (first, second) in changes.items():
        ratio(what, measured(ensemble(*first)), measured(ensemble(*second)))
    for work in [("noise", 5e4, 1, 32), ("kraus", 5e4, 20, 20), ("kraus", 1e6, 1, 32), ("kraus", 1e7, 1, 32)]:
        what = f"{work[0].title()}, {work[2]} T, {work[1]:.0e} trajectories: 2 threads to 1"
        ratio(what, measured(ensemble(*work), jobs=2), measured(ensemble(*work)))
    ratio("Sweep: 1,000 to 10,000 points", sweep(1000), sweep(10_000))
    large = (Project(problem(ensemble("kraus", 1e4, 1, 32), "null", cutoff)).run(jobs=2) for cutoff in (30, 300))
    ratio("Kraus, 1e4 trajectories, default steps, 2 threads: cutoff 30 to 300", *large)


if __name__ == "__main__":
    main()
