"""Draws a fidelity for each swept gamma. Usage: plot_decay.py TABLE OUTPUT..."""

import sys

import polars as pl
from matplotlib.figure import Figure


def main(table: str, *outputs: str) -> None:
    figure = Figure(figsize=(3.4, 2.4), layout="constrained")
    axes = figure.subplots()
    for (gamma,), rows in pl.read_parquet(table).group_by("gamma", maintain_order=True):
        axes.plot(rows["period"], rows["fidelity"], label=f"Γ = {gamma}")
    axes.set(xlabel="$t/T$", ylabel="Fidelity")
    figure.legend(frameon=False, loc="outside upper center", ncols=3, columnspacing=1, handlelength=1)
    for output in outputs:
        # Without a date, the same table gives the same bytes.
        figure.savefig(output, dpi=300, metadata={"CreationDate": None} if output.endswith(".pdf") else None)


if __name__ == "__main__":
    main(*sys.argv[1:])
