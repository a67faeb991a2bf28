# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Finishing a figure in Python. This pipeline runs a program: it needs `python3` with Polars and matplotlib.
# The script is in the key, and the packages are not. After upgrading them, use `--force plot`.
version: 1

sweep:
  gamma: [0.5, 1, 1.5]

stages:
  target:
    kind: target
    system: {kind: levels, dimension: 2}
    hamiltonian: "0.01 * (sz - i*gamma*sx)"
  ideal: {kind: evolve, from: target, initial: "|0>", periods: 100}
  decay: {kind: fidelity, from: ideal, to: "|0>"}

  plot:
    kind: command
    run: [python3, plot_decay.py, decay/fidelity.parquet, decay.pdf, decay.png]
    inputs: [decay/fidelity]
    files: [plot_decay.py]
    outputs: [decay.pdf, decay.png]
