# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The paper's drive beside an optimal one of the same height, for the paper's two-level target.
# The optimal method is sfe's own: see docs/optimal.md.
version: 1

params:
  dimer: "0.01*(sz - 0.5i*sx)"

sweep:
  resolution: [0.15, 0.2, 0.25, 0.3, 0.35, 0.4]

templates:
  - &cavity {kind: cavity, cutoff: 40}
  - &evolution {kind: evolve, initial: "|0>", periods: 100}
  - &window {from: -4, to: 4, points: 129}

stages:
  target: {kind: target, system: *cavity, hamiltonian: dimer}
  ideal: {<<: *evolution, from: target}

  paper_drive: {kind: drive, from: target, modulate: {x: *window}}
  paper: {<<: *evolution, from: paper_drive}
  paper_fidelity: {kind: fidelity, from: paper, to: {stage: ideal}}

  # The height is that of the paper's drive, unless it is given.
  drive: {kind: drive, from: target, modulate: {method: optimal, x: *window}}
  optimal: {<<: *evolution, from: drive}
  fidelity: {kind: fidelity, from: optimal, to: {stage: ideal}}

  # Narrower spots must be taller, and come nearer to the limit. These tables are not drawn, so their grids are coarse.
  fine_drive:
    kind: drive
    from: target
    modulate:
      method: optimal
      resolution: resolution
      height: 0.124
      x: {from: -4, to: 4, points: 9}
      k: {from: 0, to: 8, points: 9}
  fine: {<<: *evolution, from: fine_drive, every: 100}

  # No drive can do better than to leave the least damped state undamped. The last term only repeats it along the sweep.
  best: {kind: target, system: *cavity, hamiltonian: "dimer - 0.005i + 0*resolution"}
  limit: {<<: *evolution, from: best}

  figure:
    kind: figure
    width: 178
    columns: 12
    panels:
      - {from: paper_drive/waveform, span: 3, title: 'Paper: $V_+$', limit: 0.04}
      - {from: drive/waveform, span: 3, title: 'Optimal: $V_+$', limit: 0.04}
      - {from: paper_drive/waveform, span: 3, z: noise, title: 'Paper: noise', range: {from: 0, to: 0.3}}
      - {from: drive/waveform, span: 3, z: noise, title: 'Optimal: noise', range: {from: 0, to: 0.3}}
      - span: 4
        y_axis: {label: Success probability, log: true}
        layers:
          - {from: limit/survival, where: {resolution: 0.3}, color: black, label: limit}
          - {from: optimal/survival, color: blue, label: optimal}
          - {from: paper/survival, color: red, label: paper}
      - span: 4
        y: 1 - fidelity
        where: {period: {from: 1}}
        y_axis: {label: Infidelity, log: true}
        layers:
          - {from: fidelity, color: blue, label: optimal}
          - {from: paper_fidelity, color: red, label: paper}
      - span: 4
        x: resolution
        y: probability
        where: {period: 100}
        x_axis: Resolution
        y_axis: {label: Success at the end, log: true}
        layers:
          - {from: limit/survival, color: black, label: limit}
          - {from: fine/survival, mark: points, color: blue, label: optimal}
