# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The paper's cavity example: a million Kraus trajectories over one period, beside the equations that they sample.
version: 1

params: {beta: 0.01, gamma: 0.5}

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 30}
    hamiltonian: "beta * (|0><0| - |1><1| - i*gamma*(|0><1| + |1><0|))"
  parts: {kind: decompose, from: target} # H_T = H_R - i H_I
  waves: {kind: modulate, from: parts} # potentials whose means are H_R and H_I
  gauge: {kind: gauge, from: waves, margin: 0.02} # lifts the second above zero; the margin lets <n> converge
  drive: {kind: drive, from: gauge} # its root multiplies the noise

  jumps:
    kind: ensemble
    from: drive
    unravelling: kraus
    trajectories: 1e6
    seed: 1
    initial: "|0>"
    periods: 1
    every: 1/32
    observe: {quanta: n}
  decay: {kind: fidelity, from: jumps, to: "|0>"}

  # The trajectories without a jump all follow this evolution, which should be the target's.
  postselected: {kind: evolve, from: drive, initial: "|0>", periods: 1, every: 1/32}
  ideal: {kind: evolve, from: target, initial: "|0>", periods: 1}
  agreement: {kind: fidelity, from: postselected, to: {stage: ideal}}

  figure:
    kind: figure
    panels:
      - {from: jumps/observables, y_axis: '$\langle n \rangle$'}
      - y_axis: No-jump probability
        layers:
          - {from: postselected/survival, label: exact}
          - {from: jumps/survival, mark: points, label: counted}
