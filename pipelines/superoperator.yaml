# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The stroboscopic generator three ways. Sampling agrees with the exact map within its errors, and the paper's
# averaged formula is the limit of both for a weak drive.
version: 1

sweep:
  beta: [0.0025, 0.005, 0.01, 0.015, 0.02]

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 16}
    hamiltonian: "beta * [[1, -0.5i], [-0.5i, -1]]"
  drive: {kind: drive, from: target}

  averaged: {kind: superoperator, from: drive, method: averaged}
  exact: {kind: superoperator, from: drive, method: exact}
  sampled: {kind: superoperator, from: drive, method: sampled, trajectories: 4000, seed: 1}

  figure:
    kind: figure
    panels:
      - y: im
        where: {n: 1, m: 1, n2: 0, m2: 0}
        y_axis: 'Im $L^{11,00}$'
        layers: &methods
          - {from: averaged, label: averaged, dash: dashed}
          - {from: exact, label: exact}
          - {from: sampled, label: sampled, mark: points, error: stderr}
      - {y: im, where: {n: 0, m: 1, n2: 0, m2: 1}, y_axis: 'Im $L^{01,01}$', layers: *methods}
