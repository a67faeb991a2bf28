"""What each method gains over the next best, on a problem that suits it. Under 1.5× it is not worth keeping.

Words on the command line choose the rows whose names hold them all.
"""

from harness import Project, chain, is_chosen, problem, row

MASTER = "kind: evolve, method: master"
NO_JUMP = "kind: evolve, method: no_jump"


def lossy(size: int, hamiltonian: str, rate: float, stage: str) -> str:
    """A chain with this added to its hopping, whose last site decays into its first."""
    return f"""stages:
  drive:
    kind: drive
    system: {{kind: levels, dimension: {size}, period: 1}}
    hamiltonian: 0.3*sum(j, 0, {size - 2}, |j+1><j| + |j><j+1|) + {hamiltonian}
  lossy: {{kind: environment, from: drive, channels: {{decay: {{operator: "|0><{size - 1}|", rate: {rate}}}}}}}
  result: {{from: lossy, initial: "|{size - 2}>", {stage}, solver: auto}}
"""


def ramp(size: int) -> str:
    return f"""stages:
  target:
    kind: target
    system: {{kind: levels, dimension: {size}, period: 1}}
    hamiltonian: sum(j, 0, {size - 2}, |j+1><j| + |j><j+1|) + (t - 10)*n/{size} - 0.1i*|0><0|
    periods: 20
  result: {{kind: evolve, from: target, initial: "|1>", periods: 20, every: 20, solver: auto}}
"""


def gain(method: str, work: str, pipeline: str, others: list[str]) -> None:
    """The stage's own time, at its fastest of three runs by turns."""
    projects = {name: Project(pipeline.replace("solver: auto", f"solver: {name}")) for name in [method, *others]}
    seconds = dict.fromkeys(projects, float("inf"))
    for _ in range(3):
        for name, project in projects.items():
            seconds[name] = min(seconds[name], project.run().summary["stages"][-1]["seconds"])
    best = min(others, key=seconds.__getitem__)
    chosen = Project(pipeline).run().summary["stages"][-1]["solver"]
    row(f"`{method}`", work, f"`{best}`", f"{float(f'{seconds[best] / seconds[method]:.2g}'):g}×", f"`{chosen}`")


def sampled(unravelling: str, count: float, sites: int) -> str:
    return chain(f"kind: ensemble, unravelling: {unravelling}, trajectories: {count}, solver: auto", sites)


ROWS = [
    ("series", "Chain 400, no jump", chain(f"{NO_JUMP}, solver: auto", 400), ["powers"]),
    ("dephasing", "Chain 200, master", chain(f"{MASTER}, solver: auto", 200), ["series", "krylov"]),
    (
        "powers",
        "8 levels, master, 1e4 T",
        lossy(8, "n", 1e-3, f"{MASTER}, periods: 1e4, every: 1e3"),
        ["series", "krylov"],
    ),
    ("krylov", "24 levels with a fast decay", lossy(24, "0*n", 1e5, f"{MASTER}, periods: 2"), ["series", "powers"]),
    ("split", "Cavity 30, master, T/2", problem(f"{MASTER}, periods: 0.5, solver: auto"), ["magnus"]),
    (
        "floquet_split",
        "Cavity 20, master, 1,000 T",
        problem(f"{MASTER}, periods: 1000, every: 100, solver: auto", cutoff=20),
        ["split"],
    ),
    (
        "doubling",
        "Cavity 200, no jump",
        problem(f"{NO_JUMP}, periods: 100, every: 10, solver: auto", cutoff=200),
        ["floquet_split"],
    ),
    ("magnus", "A ramp on 30 levels", ramp(30), ["split"]),
    (
        "floquet_magnus",
        "A shaken qubit, 1e4 T",
        lossy(2, "30*cos(2*pi*t)*sz", 1e-4, f"{MASTER}, periods: 1e4, every: 1e3"),
        ["floquet_split"],
    ),
    ("banded", "Chain 300, 3e3 Kraus", sampled("kraus", 3e3, 300), ["split"]),
    ("long_steps", "Chain 100, 200 noise", sampled("noise", 200, 100), ["split"]),
]

if __name__ == "__main__":
    row("Method", "Work", "Next best", "Gain", "`auto` takes")
    row(*["---"] * 5)
    for entry in ROWS:
        if is_chosen(f"{entry[0]} {entry[1]}"):
            gain(*entry)
