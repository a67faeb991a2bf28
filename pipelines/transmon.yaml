# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# A postselected transmon across its exceptional point, with and without decoherence, in microseconds.
# |0> is the level e, which decays to the ground state and is then discarded; |1> is the level f.
# The experiment is that of Naghiloo, Abbasi, Joglekar and Murch, Nature Physics 15, 1232 (2019); the rates are our choice.
version: 1

params:
  gamma: 6 # the decay of e, so that the exceptional point is at J = gamma/4

sweep:
  J: {from: 0, to: 6, points: 61}

templates:
  - &evolution {kind: evolve, initial: "|1>", duration: 3, samples: 120}

stages:
  target:
    kind: target
    system: {kind: levels, dimension: 2, period: 1}
    hamiltonian: "J*sx - 0.5i*gamma*|0><0|"
  clean: {kind: environment, from: target}
  real:
    kind: environment
    from: target
    channels:
      decay: {operator: "|0><1|", rate: 0.6} # f to e, which no detector sees
      dephasing: {operator: sz, rate: 0.25}

  clean_states: {<<: *evolution, from: clean}
  real_states: {<<: *evolution, from: real}
  clean_f: {kind: expect, from: clean_states, observe: {f: "|1><1|"}}
  real_f: {kind: expect, from: real_states, observe: {f: "|1><1|"}}

  # From an environment, these are the eigenvalues of the Liouvillian.
  clean_rates: {kind: spectrum, from: clean}
  real_rates: {kind: spectrum, from: real}

  figure:
    kind: figure
    columns: 6
    panels:
      - split: J
        span: 2
        where: {J: [0.5, 1.5, 5]}
        title: '$J$ = {J}/µs'
        x_axis: Time (µs)
        y_axis: {label: Population of $f$, from: 0, to: 1.05}
        layers:
          - {from: clean_f, color: black, label: no decoherence}
          - {from: real_f, color: red, label: decay and dephasing}
      - &rates
        span: 3
        x: J
        y: re
        by: []
        mark: points
        weight: 0.6
        x_axis: '$J$ (1/µs)'
        y_axis: 'Re $\Lambda$ (1/µs)'
        layers:
          - {from: clean_rates, color: black, label: no decoherence}
          - {from: real_rates, color: red, label: decay and dephasing}
      - {<<: *rates, y: im, y_axis: 'Im $\Lambda$ (1/µs)'}
