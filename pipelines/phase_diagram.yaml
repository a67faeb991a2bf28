# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Two coupled levels with a detuning delta and an imbalance of loss gamma: E = ±sqrt(1 + (delta + i*gamma)^2). The
# exceptional point at delta = 0, gamma = 1 joins a line on which the decay rates agree to one on which the frequencies
# do. Once around it, the two eigenvalues have changed places.
version: 1

params:
  loop_delta: 0.5*sin(2*pi*turn)
  loop_gamma: 1 - 0.5*cos(2*pi*turn)

sweep:
  delta: {from: -1, to: 1, points: 51}
  gamma: {from: 0, to: 2, points: 51}
  turn: {from: 0, to: 1, points: 81}

templates:
  - &qubit {kind: target, system: {kind: levels, dimension: 2}}
  # The eigenvalues are opposite, so one of them tells the splitting.
  - &map {from: modes, x: delta, y: gamma, where: {index: 1}}
  - &loop {from: sheets, x: loop_delta, y: loop_gamma, where: {branch: 0}, color: "#ffffff"}
  - &plane {x_axis: 'Detuning $\delta$', y_axis: 'Loss imbalance $\gamma$'}

stages:
  plane: {<<: *qubit, hamiltonian: (delta + i*gamma)*sz + sx}
  modes: {kind: spectrum, from: plane}

  loop: {<<: *qubit, hamiltonian: (loop_delta + i*loop_gamma)*sz + sx}
  loop_modes: {kind: spectrum, from: loop}
  sheets: {kind: branches, from: loop_modes, along: turn}

  figure:
    kind: figure
    panels:
      - <<: *plane
        title: Splitting of the frequencies
        layers: [{<<: *map, z: 2*abs(re), label: '|Re $\Delta E$|'}, *loop]
      - <<: *plane
        title: Splitting of the decay rates
        layers: [{<<: *map, z: 2*abs(im), label: '|Im $\Delta E$|'}, *loop]
      - {from: sheets, x_axis: Turns around the loop, title: Each ends where the other began}
      - {from: sheets, x: re, y: im, title: In the complex plane}
