# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Does a kitten survive a real laboratory? The paper's drive and an optimal one, against photon loss and against a
# detector that misses some of the drive's jumps. The optimal drive succeeds 1e8 times as often. But it hardly damps the
# levels that an error leads to, so its fidelity suffers more. Missed jumps heat the cavity, and sfe warns of that.
version: 1

params:
  kitten: "|0> + sqrt(3)*|4>"

sweep:
  loss: [1e-6, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3]
  missed: [1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1]

templates:
  - &leaking {kind: environment, channels: {loss: {operator: a, rate: loss}}}
  - &blinking {kind: environment, efficiency: 1 - missed}
  - &evolution {kind: evolve, initial: "|0>", periods: 80, every: 80}
  - &fidelity {kind: fidelity, to: kitten}

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 24}
    purify: {state: kitten, rate: 0.01}
  paper: {kind: drive, from: target}
  optimal: {kind: drive, from: target, modulate: {method: optimal, levels: [0, 4]}}

  paper_leaking: {<<: *leaking, from: paper}
  optimal_leaking: {<<: *leaking, from: optimal}
  paper_blinking: {<<: *blinking, from: paper}
  optimal_blinking: {<<: *blinking, from: optimal}

  paper_leaked: {<<: *evolution, from: paper_leaking}
  optimal_leaked: {<<: *evolution, from: optimal_leaking}
  paper_blinked: {<<: *evolution, from: paper_blinking}
  optimal_blinked: {<<: *evolution, from: optimal_blinking}

  paper_loss: {<<: *fidelity, from: paper_leaked}
  optimal_loss: {<<: *fidelity, from: optimal_leaked}
  paper_missed: {<<: *fidelity, from: paper_blinked}
  optimal_missed: {<<: *fidelity, from: optimal_blinked}

  figure:
    kind: figure
    columns: 2
    panels:
      - &against_loss
        where: {period: 80}
        x: loss
        x_axis: {label: 'Photon loss $\kappa/\omega$', log: true}
        y: 1 - fidelity
        y_axis: {label: Infidelity, log: true}
        layers:
          - {from: paper_loss, color: red, label: paper}
          - {from: optimal_loss, color: blue, label: optimal}
      - &against_missed
        <<: *against_loss
        x: missed
        x_axis: {label: 1 − detector efficiency, log: true}
        layers:
          - {from: paper_missed, color: red, label: paper}
          - {from: optimal_missed, color: blue, label: optimal}
      - {<<: *against_loss, y: success_probability, y_axis: &success {label: Success probability, log: true}}
      - {<<: *against_missed, y: success_probability, y_axis: *success}
