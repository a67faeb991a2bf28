# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Resonance fluorescence: the light of a driven atom in its steady state. A strong drive splits the line into Mollow's triplet.
version: 1

sweep:
  rabi: [1, 4, 8]

stages:
  atom: {kind: target, system: {kind: levels, dimension: 2, period: 1}, hamiltonian: rabi*sx/2}
  radiating: {kind: environment, from: atom, channels: {decay: {operator: a, rate: 1}}}
  settled: {kind: steady, from: radiating}
  light:
    kind: correlation
    from: radiating
    initial: {stage: settled}
    first: a
    later: dag(a)
    duration: 6
    samples: 300
    frequencies: {from: -12, to: 12, points: 481}

  figure:
    kind: figure
    panels:
      - {from: light/correlation, y_axis: Correlation, legend: none}
      - {from: light/spectrum, label: '$\Omega$ = {rabi}', x_axis: Frequency, y_axis: Power}
