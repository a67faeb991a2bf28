# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The eigenvalues that the drive really makes, against the target's, through the exceptional point at Gamma = 1.
version: 1

params: {beta: 0.01}

sweep:
  Gamma: {from: 0, to: 2, points: 41}

templates:
  # A cavity has an eigenvalue for every level. These are the two that live in |0> and |1>.
  - &pair {x: Gamma, where: {weight: {from: 0.5}}}

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 16}
    hamiltonian: "beta * (|0><0| - |1><1| - i*Gamma*(|0><1| + |1><0|))"
  # Coarse grids keep the tables of a long sweep small. They do not affect the simulation.
  drive: {kind: drive, from: target, modulate: {x: {from: -4, to: 4, points: 17}, k: {from: 0, to: 8, points: 17}}}

  wanted: {kind: spectrum, from: target}
  made: {kind: spectrum, from: drive}

  figure:
    kind: figure
    panels:
      - <<: *pair
        y: re
        y_axis: 'Re $E$'
        layers: &both
          - {from: wanted, mark: line, label: target}
          - {from: made, label: drive}
      - {<<: *pair, y: im, y_axis: 'Im $E$', layers: *both}
      - {<<: *pair, y: condition, y_axis: {label: Condition number, log: true, from: 0.8, to: 100}, layers: *both}
