# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The paper's example as a laboratory would run it: with classical noise, which has no jumps to detect, and a check after
# each period that the cavity is still in levels 0 and 1. With the plain drive the kept runs lose the target, however weak
# the drive. With the noise on a carrier they follow it, the better the weaker it is. The points are actual noisy runs.
version: 1

params:
  shown: 0.02

sweep:
  beta: [0.02, 0.005, 0.00125]

templates:
  - &drive {kind: drive, gauge: {margin: 0.2*beta}}
  - &laboratory {kind: environment, efficiency: 0, checks: {keep: "|0><0| + |1><1|"}}
  - &evolution {kind: evolve, initial: "|0>", periods: 1/beta, every: 0.02/beta, tolerance: 1e-3}
  - &observables {x: sx, z: sz}
  - &runs
    kind: ensemble
    unravelling: noise
    postselect: true
    trajectories: 3000
    initial: "|0>"
    periods: 8
    every: 2
    observe: *observables

stages:
  # A carrier kicks the cavity to level 40 or so, and needs the higher cutoff.
  small: {kind: target, system: {kind: cavity, cutoff: 30}, hamiltonian: "beta*(sz - 0.5i*sx)"}
  large: {kind: target, system: {kind: cavity, cutoff: 110}, hamiltonian: "beta*(sz - 0.5i*sx)"}
  plain: {<<: *drive, from: small}
  carrier: {<<: *drive, from: large, carrier: 9}
  plain_real: {<<: *laboratory, from: plain}
  carrier_real: {<<: *laboratory, from: carrier}

  ideal: {<<: *evolution, from: small}
  plain_kept: {<<: *evolution, from: plain_real}
  carrier_kept: {<<: *evolution, from: carrier_real}
  ideal_state: {kind: expect, from: ideal, observe: *observables}
  plain_state: {kind: expect, from: plain_kept, observe: *observables}
  carrier_state: {kind: expect, from: carrier_kept, observe: *observables}
  plain_fidelity: {kind: fidelity, from: plain_kept, to: {stage: ideal}}
  carrier_fidelity: {kind: fidelity, from: carrier_kept, to: {stage: ideal}}

  # Noisy runs at one strength, for as long as enough of them pass every check.
  one_small: {kind: target, system: {kind: cavity, cutoff: 30}, hamiltonian: "shown*(sz - 0.5i*sx)"}
  one_large: {kind: target, system: {kind: cavity, cutoff: 110}, hamiltonian: "shown*(sz - 0.5i*sx)"}
  one_plain: {kind: drive, from: one_small, gauge: {margin: 0.2*shown}}
  one_carrier: {kind: drive, from: one_large, gauge: {margin: 0.2*shown}, modulate: {steps: 256}, carrier: 9}
  one_plain_real: {<<: *laboratory, from: one_plain}
  one_carrier_real: {<<: *laboratory, from: one_carrier}
  plain_runs: {<<: *runs, from: one_plain_real}
  carrier_runs: {<<: *runs, from: one_carrier_real}

  figure:
    kind: figure
    columns: 2
    panels:
      - y_axis: '$\langle\sigma_z\rangle$ of the kept runs'
        layers:
          - {from: ideal_state, where: {beta: 0.02, name: z}, color: black, label: target}
          - {from: plain_state, where: {beta: 0.02, name: z}, color: red, label: plain}
          - {from: carrier_state, where: {beta: 0.02, name: z}, color: blue, label: carrier}
          - {from: plain_runs/observables, where: {name: z}, mark: points, color: red}
          - {from: carrier_runs/observables, where: {name: z}, mark: points, color: blue}
      - y_axis: '$\langle\sigma_x\rangle$ of the kept runs'
        layers:
          - {from: ideal_state, where: {beta: 0.02, name: x}, color: black}
          - {from: plain_state, where: {beta: 0.02, name: x}, color: red}
          - {from: carrier_state, where: {beta: 0.02, name: x}, color: blue}
          - {from: plain_runs/observables, where: {name: x}, mark: points, color: red}
          - {from: carrier_runs/observables, where: {name: x}, mark: points, color: blue}
      - mark: points
        by: []
        x: beta
        where: {period: [50, 200, 800]}  # the last sample at each strength
        x_axis: {label: 'Strength $\beta$', log: true}
        y: 1 - fidelity
        y_axis: {label: 'Infidelity after $1/\beta$ periods', log: true}
        layers:
          - {from: plain_fidelity, color: red}
          - {from: carrier_fidelity, color: blue}
      - y_axis: {label: Share of runs kept, log: true}
        layers:
          - {from: plain_kept/survival, where: {beta: 0.02}, color: red}
          - {from: carrier_kept/survival, where: {beta: 0.02}, color: blue}
          - {from: plain_runs/survival, mark: points, color: red}
          - {from: carrier_runs/survival, mark: points, color: blue}
