# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Two cavity levels with dissipative coupling, made from Hermitian drives and postselection.
# Run it with `sfe run`. Then change a number, and see with `sfe plan` how little has to run again.
version: 1

params:
  beta: 0.01 # the target's strength; the drive makes it well while this is small

sweep:
  gamma: [0.5, 1.5] # below and above the exceptional point at 1

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 20}
    hamiltonian: "beta * (|0><0| - |1><1| - i*gamma*(|0><1| + |1><0|))"

  # A drive that a laboratory can play. With `modulate: {method: optimal}` it succeeds far more often.
  drive: {kind: drive, from: target}

  # What the drive does when no jump happens, against what was wanted.
  made: {kind: evolve, from: drive, initial: "|0>", periods: 60, every: 2}
  ideal: {kind: evolve, from: target, initial: "|0>", periods: 60, every: 2}
  agreement: {kind: fidelity, from: made, to: {stage: ideal}}
  decay: {kind: fidelity, from: made, to: "|0>"}

  plot: {kind: figure, from: decay}
