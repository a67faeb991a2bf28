# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The kitten from six optical lattices, as a laboratory would run it. Three lattices are steady, and three carry classical
# noise. Those are odd in x, so every jump flips the parity, and eight checks of parity in a period see nearly all of them.
version: 1

params:
  kitten: "|0> + sqrt(3)*|4>"

stages:
  target: {kind: target, system: {kind: cavity, cutoff: 48}, purify: {state: kitten, rate: 0.01}}
  drive:
    kind: design
    from: target
    controls:
      cos1: {operator: cos(x), limit: 0.1}
      cos2: {operator: cos(2*x), limit: 0.1}
      cos3: {operator: cos(3*x), limit: 0.1}
    noise:
      sin1: {operator: sin(x), limit: 0.28}
      sin2: {operator: sin(2*x), limit: 0.28}
      sin3: {operator: sin(3*x), limit: 0.28}
    subspace: ["|0>", "|4>"]
    harmonics: 14
    tolerance: 1e-4
  real: {kind: environment, from: drive, efficiency: 0, checks: {keep: (1 + cos(pi*n))/2, every: 1/8}}

  kept: {kind: evolve, from: real, initial: "|0>", periods: 100, every: 5, tolerance: 1e-4}
  watched: {kind: evolve, from: drive, initial: "|0>", periods: 100, every: 5}
  # This target never amplifies, so its own norm is the limit.
  limit: {kind: evolve, from: target, initial: "|0>", periods: 100, every: 5}
  checked: {kind: fidelity, from: kept, to: kitten}
  exact: {kind: fidelity, from: watched, to: kitten}

  figure:
    kind: figure
    columns: 2
    panels:
      - {from: drive, where: {control: [cos1, cos2, cos3]}, y_axis: Steady lattices}
      - {from: drive, where: {control: [sin1, sin2, sin3]}, y_axis: Noisy lattices}
      - y_axis: {label: Success, log: true}
        layers:
          - {from: limit/survival, color: black, label: limit}
          - {from: kept/survival, color: blue, label: parity checks}
          - {from: watched/survival, color: red, mark: points, label: ideal detector}
      - y: 1 - fidelity
        y_axis: {label: Infidelity to the kitten, log: true}
        layers:
          - {from: checked, color: blue}
          - {from: exact, color: red, mark: points}
