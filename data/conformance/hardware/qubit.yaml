# Played by an independent program: success at least 0.0024; infidelity at most 1e-08
version: 1
stages:
  target: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: "0.01*(sz - 0.5i*sx)"}
  drive:
    kind: design
    from: target
    controls:
      x: {operator: "sx", limit: 1}
      y: {operator: "sy", limit: 1}
    noise:
      leak: {operator: "|1><1|", limit: 0.7}
    harmonics: 4
