# Played by an independent program: success at least 0.83; infidelity at most 1e-08
version: 1
stages:
  target: {kind: target, system: {kind: levels, dimension: 2}, gate: {matrix: "[[1, 0.4], [0.2i, 0.5]]", periods: 1}}
  drive:
    kind: design
    from: target
    controls:
      x: {operator: "sx", limit: 1}
      y: {operator: "sy", limit: 1}
    noise:
      leak: {operator: "|1><1|", limit: 1.4}
    harmonics: 4
