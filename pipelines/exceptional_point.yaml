# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The dissipative coupling below, at and above its exceptional point, Gamma = 1.
# The eigenvalues are ±beta*sqrt(1 - Gamma^2): real, then zero, then imaginary.
version: 1

params:
  beta: 0.01
  # The eigenstates. The paper prints them with |0> and |1> exchanged.
  plus: "i*Gamma*|0> + (1 - sqrt(1 - Gamma^2))*|1>"
  minus: "i*Gamma*|0> + (1 + sqrt(1 - Gamma^2))*|1>"

sweep:
  Gamma: [0.5, 1, 1.5]

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 30}
    hamiltonian: "beta * (|0><0| - |1><1| - i*Gamma*(|0><1| + |1><0|))"
  drive: {kind: drive, from: target}

  # The drive makes the target only stroboscopically, so it is sampled at whole periods.
  made: {kind: evolve, from: drive, initial: "|0>", periods: 2000, every: 4}
  ideal: {kind: evolve, from: target, initial: "|0>", periods: 2000}
  made_plus: {kind: fidelity, from: made, to: plus}
  made_minus: {kind: fidelity, from: made, to: minus}
  ideal_plus: {kind: fidelity, from: ideal, to: plus}
  ideal_minus: {kind: fidelity, from: ideal, to: minus}
  agreement: {kind: fidelity, from: made, to: {stage: ideal}}

  pictures:
    kind: wigner
    from: made
    at: [12, 120]
    x: {from: -3, to: 3, points: 81}
    p: {from: -3, to: 3, points: 81}

  figure:
    kind: figure
    columns: 6
    panels:
      - split: Gamma
        span: 2
        where: {period: {to: 120}}
        y_axis: {label: Fidelity, from: 0, to: 1.05}
        layers:
          # Layers with one label share a line of the legend: the curve is the target, the points the drive.
          - {from: ideal_plus, color: blue, label: '$F_+$'}
          - {from: ideal_minus, color: red, label: '$F_-$'}
          - {from: made_plus, mark: points, color: blue, label: '$F_+$'}
          - {from: made_minus, mark: points, color: red, label: '$F_-$'}
      # Corrections to the rotating-wave approximation shift the frequency a little, and that adds up.
      - title: '$\Gamma$ = 0.5, late times'
        span: 3
        where: {Gamma: 0.5, period: {from: 1840}}
        y_axis: '$F_-$'
        layers:
          - {from: ideal_minus, color: red, label: target}
          - {from: made_minus, mark: points, color: black, label: drive}
      # The price of postselection.
      - title: Cost of postselection
        span: 3
        from: made/survival
        where: {period: {to: 120}}
        y_axis: {label: No-jump probability, log: true}
      - from: pictures
        title: '$\Gamma$ = {Gamma}, {period}$T$'
