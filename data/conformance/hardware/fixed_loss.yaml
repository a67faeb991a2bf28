# Played by an independent program: success at least 0.0001; infidelity at most 1e-08
version: 1
stages:
  target: {kind: target, system: {kind: levels, dimension: 2}, hamiltonian: "0.01*(sz - 0.5i*sx)"}
  real: {kind: environment, from: target, channels: {leak: {operator: "|1><1|", rate: 0.03, efficiency: 1}}}
  drive:
    kind: design
    from: real
    controls:
      x: {operator: "sx", limit: 1}
      y: {operator: "sy", limit: 1}
    harmonics: 4
