# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The skin effect: a Hatano-Nelson chain hops more readily one way, and a particle piles up at that end.
# There is no cavity here. For `levels`, any periodic h(t) with the right mean will do.
version: 1

params: {sites: 8}

sweep:
  skew: [0, 0.2, 0.4]

stages:
  target:
    kind: target
    system: {kind: levels, dimension: sites}
    hamiltonian: "0.02 * sum(j, 0, sites - 2, (1 + skew)*|j+1><j| + (1 - skew)*|j><j+1|)"
  drive: {kind: drive, from: target, modulate: {damping: "(1 + cos(t)) * HI"}} # the noise comes in pulses

  walk: {kind: evolve, from: drive, initial: "|3>", periods: 60}
  position: {kind: expect, from: walk, observe: {site: n}}
  modes: {kind: spectrum, from: drive}

  figure:
    kind: figure
    panels:
      - {from: position, y_axis: Mean site}
      - {from: walk, y_axis: {label: Success probability, log: true}}
      # Every eigenvector leans to the same end.
      - from: modes/eigenvectors
        where: {skew: 0.4}
        title: Eigenvectors, skew = 0.4
        x_axis: Mode
        y_axis: Site
