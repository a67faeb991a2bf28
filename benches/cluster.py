"""The cost of a Slurm task. Run it as: MAX_ARRAY_SIZE=1001 .ci/with-slurm python benches/cluster.py"""

from harness import Project, ensemble, problem

TASKS = 40


def main() -> None:
    """One block to a task and one task at a time, against the same blocks on one local thread."""
    project = Project(problem(ensemble("noise", 1000 * TASKS, 1, 32)))
    local = project.run().seconds
    remote = project.run("--executor=slurm", "--task-seconds=0.001", "--max-tasks=1").seconds
    print(f"local {local:.2f} s, Slurm {remote:.2f} s: {(remote - local) / TASKS:.2f} s for each of {TASKS} tasks")


if __name__ == "__main__":
    main()
