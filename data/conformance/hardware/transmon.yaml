# Played by an independent program: success at least 0.0023; infidelity at most 1e-08
version: 1
stages:
  target: {kind: target, system: {kind: levels, dimension: 5}, hamiltonian: "0.01*(|0><0| - |1><1| - 0.5i*(|0><1| + |1><0|))"}
  drive:
    kind: design
    from: target
    drift: "-2*n*(n - 1)"
    controls:
      x: {operator: "a + dag(a)", limit: 1}
      y: {operator: "i*(dag(a) - a)", limit: 1}
    noise:
      leak: {operator: "n", limit: 0.7}
    subspace: ["|0>", "|1>"]
    harmonics: 8
