# Played by an independent program: success at least 0.0025; infidelity at most 1e-08
version: 1
stages:
  target: {kind: target, system: {kind: levels, dimension: 3}, hamiltonian: "0.01*(|0><0| - |1><1| - 0.5i*(|0><1| + |1><0|))"}
  real: {kind: environment, from: target, checks: {keep: "|0><0| + |1><1|"}}
  drive:
    kind: design
    from: real
    controls:
      x: {operator: "|0><1| + |1><0|", limit: 1}
      y: {operator: "i*|1><0| - i*|0><1|", limit: 1}
      shelve: {operator: "|1><2| + |2><1|", limit: 1}
    subspace: ["|0>", "|1>"]
    harmonics: 3
