# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Chiral state transfer: on a slow loop around an exceptional point, the last state depends on the way round, and not on
# the first state. The cavity's drive follows the target as it changes.
version: 1

params:
  turn: 40 # periods
  angle: way*t/turn
  coupling: 1 + 0.8*cos(angle) # the exceptional point is at coupling 1 and no detuning
  detuning: 0.8*sin(angle)
  # The eigenstates where the loop begins and ends.
  energy: sqrt(1.8^2 - 1)
  upper: "[1.8, energy + i]"
  first: "[1.8, start*energy + i]"

sweep:
  way: [1, -1]
  start: [1, -1]

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 12}
    hamiltonian: "0.02*(coupling*sx + (detuning - i)*sz)"
    periods: turn
  # A ramp's tables cover all its periods. These are not drawn, so their grids are coarse.
  drive: {kind: drive, from: target, modulate: {x: {from: -4, to: 4, points: 17}, k: {from: 0, to: 8, points: 9}}}

  made: {kind: evolve, from: drive, initial: first, periods: turn, every: 2}
  ideal: {kind: evolve, from: target, initial: first, periods: turn, every: 1/4}
  made_upper: {kind: fidelity, from: made, to: upper}
  ideal_upper: {kind: fidelity, from: ideal, to: upper}

  figure:
    kind: figure
    panels:
      - &loop
        title: One way round
        where: {way: 1}
        by: start
        label: ['from $\psi_-$', 'from $\psi_+$']
        y_axis: {label: 'Fidelity to $\psi_+$', from: 0, to: 1.05}
        layers:
          - {from: ideal_upper}
          - {from: made_upper, mark: points}
      - {<<: *loop, title: The other way, where: {way: -1}}
      - title: Cost of postselection
        from: made/survival
        where: {start: 1}
        by: way
        color: [purple, green]
        label: [the other way, one way]
        y_axis: {label: Success probability, log: true}
