# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The drive is exact only in the limit of a weak target. At a fixed beta*t its infidelity falls as beta squared.
version: 1

params:
  beta: 0.5 / duration

sweep:
  duration: [10, 20, 50, 100, 200, 500]

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 20}
    hamiltonian: "beta * [[1, -0.5i], [-0.5i, -1]]"
  drive: {kind: drive, from: target}

  made: {kind: evolve, from: drive, initial: "|0>", periods: duration, every: duration}
  ideal: {kind: evolve, from: target, initial: "|0>", periods: duration, every: duration}
  agreement: {kind: fidelity, from: made, to: {stage: ideal}}

  figure:
    kind: figure
    from: agreement
    where: {period: {from: 1}}
    by: []
    x: duration
    y: 1 - fidelity
    mark: points
    x_axis: {label: '$t/T$ = 0.5/$\beta$', log: true}
    y_axis: {label: Infidelity, log: true}
