# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The paper's one-period figure: three ways of following one drive, and how they agree.
# The paper states no coupling or cutoff for it. These are our choices, and give its no-jump probability of 0.97.
version: 1

params: {beta: 0.01, Gamma: 0.1}

templates:
  - &one_period {initial: "|0>", periods: 1, every: 1/128}

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 30}
    hamiltonian: "beta * (|0><0| - |1><1| - i*Gamma*(|0><1| + |1><0|))"
  parts: {kind: decompose, from: target}
  waves: {kind: modulate, from: parts, steps: 512}
  # The paper's gauge. It is the cheapest for this cutoff, but a laboratory could not quite play it, as a warning says.
  gauge: {kind: gauge, from: waves, method: spectrum}
  drive: {kind: drive, from: gauge}

  # Measured trajectories. The first 100 leave traces of the quadrature that turns with the frame.
  kraus:
    <<: *one_period
    kind: ensemble
    from: drive
    unravelling: kraus
    trajectories: 2e5
    seed: 2
    observe: {X: "x*cos(t) + p*sin(t)"}
    keep: 100
  # Unitary trajectories under one realisation of the noise each. They never jump, and agree only on average.
  noise: {<<: *one_period, kind: ensemble, from: drive, unravelling: noise, trajectories: 2e4, seed: 1}
  master: {<<: *one_period, kind: evolve, from: drive, method: master}

  # The probability of no jump: exactly, and from the mean Hamiltonian H_F.
  no_jump: {<<: *one_period, kind: evolve, from: drive, method: no_jump}
  floquet: {<<: *one_period, kind: evolve, from: drive, method: averaged_no_jump}

  # H_F's imaginary part alone. The gauge depends only on H_I, so this second drive has the same one.
  loss:
    kind: target
    system: {kind: cavity, cutoff: 30}
    hamiltonian: "-i*beta*Gamma*(|0><1| + |1><0|)"
  loss_drive: {kind: drive, from: loss, modulate: {steps: 512}, gauge: {method: spectrum}}
  loss_only: {<<: *one_period, kind: evolve, from: loss_drive, method: averaged_no_jump}

  f_kraus: {kind: fidelity, from: kraus, to: "|0>"}
  f_noise: {kind: fidelity, from: noise, to: "|0>"}
  f_master: {kind: fidelity, from: master, to: "|0>"}

  figure:
    kind: figure
    panels:
      - from: kraus/traces
        label: [no jump, with a jump]
        y_axis: '$\langle X(t)\rangle$'
      - y_axis: No-jump probability
        layers:
          - {from: kraus/survival, label: counted, color: orange, weight: 2.4}
          - {from: no_jump, label: drive, color: black, weight: 0.7}
          - {from: floquet, label: '$H_F$', color: sky, weight: 2.4}
          - {from: loss_only, label: 'Im $H_F$ alone', color: blue, dash: dashed, weight: 0.8}
      - y_axis: 'Fidelity to $|0\rangle$'
        layers:
          - {from: f_kraus, label: Kraus trajectories, color: orange, weight: 3}
          - {from: f_noise, label: noise trajectories, color: green, weight: 1.4}
          - {from: f_master, label: master equation, color: black, dash: dashed, weight: 0.7}
      - from: gauge
        y_axis: '$c(t)$'
