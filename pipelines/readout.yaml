# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Telling the trajectories without jumps from a monitored quadrature, by a threshold and by a bifurcation amplifier.
# A jump that hardly moves the signal passes both; they accept it falsely.
version: 1

sweep:
  threshold: [0.05, 0.2, 0.3, 0.35, 0.4, 0.5]
  gain: [0.25, 0.5, 1, 1.5, 2, 3]

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 30}
    hamiltonian: "0.01 * [[1, -0.5i], [-0.5i, -1]]"
  drive: {kind: drive, from: target}
  jumps:
    kind: ensemble
    from: drive
    unravelling: kraus
    trajectories: 500
    keep: 500
    seed: 1
    initial: "|0>"
    periods: 1
    every: 1/64
    observe: {X: "x*cos(t) + p*sin(t)"}

  # Each depends on one swept name only, so there are 6 + 6 readouts and a single ensemble.
  comparator: {kind: readout, from: jumps, signal: X, detector: threshold, threshold: threshold}
  amplifier: {kind: readout, from: jumps, signal: X, detector: jba, gain: gain}

  figure:
    kind: figure
    panels:
      - {from: jumps/traces, where: {trajectory: {to: 99}}, label: [no jump, with a jump], y_axis: '$\langle X(t)\rangle$'}
      - from: amplifier/verdicts
        where: {gain: 1}
        label: [no jump, with a jump]
        x_axis: Trajectory
        y_axis: Latched amplitude
      - from: comparator/summary
        x_axis: Threshold
        y_axis: Share of traces
        layers: &errors
          - {y: false_accept, label: false accepts}
          - {y: false_reject, label: false rejects}
      - {from: amplifier/summary, x_axis: Amplifier gain, y_axis: Share of traces, layers: *errors}
