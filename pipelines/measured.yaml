# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# A target from a file. `load` reads what NumPy, MATLAB, Mathematica and spreadsheets save, and the values that it
# reads are in the key: change an entry, and what depends on it runs again.
version: 1

params:
  scale: 0.01

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 24}
    hamiltonian: scale * load("../data/three_modes.csv")
  parts: {kind: decompose, from: target}
  waves: {kind: modulate, from: parts}
  gauge: {kind: gauge, from: waves}
  drive: {kind: drive, from: gauge}

  made: {kind: evolve, from: drive, initial: "|0>", periods: 80, every: 2}
  ideal: {kind: evolve, from: target, initial: "|0>", periods: 80, every: 1/2}
  made_levels: {kind: expect, from: made, observe: &levels {"0": "|0><0|", "1": "|1><1|", "2": "|2><2|"}}
  ideal_levels: {kind: expect, from: ideal, observe: *levels}

  figure:
    kind: figure
    panels:
      - y_axis: Population
        label: '$|{name}\rangle$'
        layers: [{from: ideal_levels}, {from: made_levels, mark: points}]
      - {from: waves, z: v_plus, where: {x: {from: -4, to: 4}}}
      - {from: waves, z: v_minus, where: {x: {from: -4, to: 4}}}
