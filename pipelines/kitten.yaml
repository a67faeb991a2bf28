# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Purification: everything orthogonal to the binomial kitten state decays, so any state that overlaps it ends there.
# The paper states no rate or cutoff; these are our choices.
version: 1

params:
  kitten: "|0> + sqrt(3)*|4>"

templates:
  - &grid {kind: wigner, x: {from: -4, to: 4, points: 101}, p: {from: -4, to: 4, points: 101}}

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 30}
    # This works from any start. From a known pure one, `rotate` would always succeed.
    purify: {state: kitten, rate: 0.01}
  parts: {kind: decompose, from: target}
  waves: {kind: modulate, from: parts} # only the harmonics 0 and 4 appear, so the drive's period is T/4
  gauge: {kind: gauge, from: waves}
  drive: {kind: drive, from: gauge}

  vacuum: {kind: evolve, from: drive, initial: "|0>", periods: 100, every: 4}
  mixture: {kind: evolve, from: drive, initial: mixed(7), periods: 100, every: 4}
  ideal_vacuum: {kind: evolve, from: target, initial: "|0>", periods: 100}
  ideal_mixture: {kind: evolve, from: target, initial: mixed(7), periods: 100}
  # The target leaves the kitten alone, which is a handy way to get its picture.
  wanted: {kind: evolve, from: target, initial: kitten, periods: 1}

  f_vacuum: {kind: fidelity, from: vacuum, to: kitten}
  f_mixture: {kind: fidelity, from: mixture, to: kitten}
  f_ideal_vacuum: {kind: fidelity, from: ideal_vacuum, to: kitten}
  f_ideal_mixture: {kind: fidelity, from: ideal_mixture, to: kitten}

  w_vacuum: {<<: *grid, from: vacuum, at: [12, 100]}
  w_mixture: {<<: *grid, from: mixture, at: [12, 100]}
  w_wanted: {<<: *grid, from: wanted}

  figure:
    kind: figure
    columns: 10
    panels:
      - span: 5
        y_axis: Fidelity to the kitten
        layers:
          - {from: f_ideal_vacuum, color: blue, label: 'from $|0\rangle$'}
          - {from: f_ideal_mixture, color: red, label: from 7 mixed levels}
          - {from: f_vacuum, mark: points, color: blue, label: 'from $|0\rangle$'}
          - {from: f_mixture, mark: points, color: red, label: from 7 mixed levels}
      # Postselection is dear: a fidelity of 0.99999 comes once in 2e12 tries.
      - span: 5
        y_axis: {label: Success probability, log: true}
        layers:
          - {from: vacuum, color: blue, label: 'from $|0\rangle$'}
          - {from: mixture, color: red, dash: dashed, label: from 7 mixed levels}
      # One `limit` gives the maps one colour bar.
      - {from: w_vacuum, span: 2, limit: 1/pi, title: '$|0\rangle$, {period}$T$'}
      - {from: w_mixture, span: 2, limit: 1/pi, title: 'mixed, {period}$T$'}
      - {from: w_wanted, span: 2, limit: 1/pi, title: target}
