# Played by an independent program: success at least 0.0022; infidelity at most 1e-06
version: 1
stages:
  target: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: "0.01*(sz - 0.5i*sx)"}
  drive:
    kind: design
    from: target
    controls:
      x: {operator: "sx", limit: 2}
      y: {operator: "sy", limit: 2}
    noise:
      leak: {operator: "|1><1|", limit: 0.7}
    harmonics: 6
    robust: {gain: 0.02}
