# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# How many laser beams does the paper's drive need? Each beam is one cosine lattice in each potential. From six on,
# what is left is the error of the rotating-wave approximation.
version: 1

sweep:
  count: [3, 4, 5, 6, 8, 12, 16, 24]

stages:
  target: {kind: target, system: {kind: cavity, cutoff: 20}, hamiltonian: "0.01*(sz - 0.5i*sx)"}
  drive: {kind: drive, from: target, modulate: {beams: count}}
  made: {kind: evolve, from: drive, initial: "|0>", periods: 30, every: 30}
  ideal: {kind: evolve, from: target, initial: "|0>", periods: 30, every: 30}
  agreement: {kind: fidelity, from: made, to: {stage: ideal}}

  figure:
    kind: figure
    panels:
      - from: drive.modulate/potential
        mark: line
        x: x
        y: v_plus
        where: {period: 0, count: [4, 6, 24]}
        label: '{count} beams'
        y_axis: '$V_+$'
      - from: agreement
        mark: points
        x: count
        y: 1 - fidelity
        where: {period: 30}
        x_axis: Beams
        y_axis: {label: Infidelity after 30 periods, log: true}
