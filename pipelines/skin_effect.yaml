# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The skin effect in a non-Hermitian SSH chain. Hopping within a cell is v*r one way and v/r the other, and between
# cells it is 1. On a ring the gap closes at v = 1/r and v = r. The open chain ignores both: its zero modes last until
# v = 1, its spectrum is real, and all its modes pile up at one end.
version: 1

params:
  cells: 20
  r: 1.5
  within: "sum(j, 0, cells - 1, v*r*|2*j><2*j + 1| + v/r*|2*j + 1><2*j|)"
  between: "sum(j, 1, cells - 1, |2*j><2*j - 1| + |2*j - 1><2*j|)"
  closing: "|0><2*cells - 1| + |2*cells - 1><0|"

sweep:
  v: {from: 0, to: 2.5, points: 251}

templates:
  - &chain {kind: target, system: {kind: levels, dimension: 2*cells}}

stages:
  open: {<<: *chain, hamiltonian: within + between}
  ring: {<<: *chain, hamiltonian: within + between + closing}
  open_modes: {kind: spectrum, from: open}
  ring_modes: {kind: spectrum, from: ring}

  figure:
    kind: figure
    panels:
      - x: v
        y: abs
        x_axis: 'Hopping $v$'
        layers:
          - {from: ring_modes, color: orange, label: ring, weight: 0.35}
          - {from: open_modes, color: blue, label: open chain, mark: line, weight: 0.45}
      # The ring's spectrum winds around the open chain's, which is real.
      - where: {v: 0.8}
        title: '$v$ = {v}'
        layers:
          - {from: ring_modes, color: orange, label: ring}
          - {from: open_modes, color: blue, label: open chain, weight: 0.7}
      - x: row
        y: re^2 + im^2
        where: {v: 2}
        weight: 0.45
        title: 'All modes at $v$ = {v}'
        x_axis: Site
        layers:
          - {from: open_modes/eigenvectors, color: blue, label: open chain}
          - {from: ring_modes/eigenvectors, color: orange, label: ring}
      - from: open_modes/eigenvectors
        where: {v: 2}
        z: re^2 + im^2
        scale: log
        range: {from: 1e-9}
        title: 'Open chain at $v$ = {v}'
        y_axis: Site
