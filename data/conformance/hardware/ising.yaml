# Played by an independent program: success at least 0.3; infidelity at most 1e-08
version: 1
stages:
  target: {kind: target, system: {kind: levels, dimensions: [2, 2]}, hamiltonian: "0.02i*(kron(sz, sz) + 0.7*(on(0, sx) + on(1, sx)))"}
  drive:
    kind: design
    from: target
    drift: "0.5*kron(sz, sz)"
    controls:
      x0: {operator: "on(0, sx)", limit: 2}
      x1: {operator: "on(1, sx)", limit: 2}
      y0: {operator: "on(0, sy)", limit: 2}
      y1: {operator: "on(1, sy)", limit: 2}
    noise:
      leak0: {operator: "on(0, |1><1|)", limit: 1}
      leak1: {operator: "on(1, |1><1|)", limit: 1}
    harmonics: 8
