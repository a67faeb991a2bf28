# Played by an independent program: success at least 0.00045; infidelity at most 1e-06
version: 1
stages:
  target: {kind: target, system: {kind: cavity, cutoff: 40}, hamiltonian: "0.01*(sz - 0.5i*sx)"}
  drive:
    kind: design
    from: target
    controls:
      cos1: {operator: "cos(1*x)", limit: 0.1}
      cos2: {operator: "cos(2*x)", limit: 0.1}
      sin1: {operator: "sin(1*x)", limit: 0.1}
      sin2: {operator: "sin(2*x)", limit: 0.1}
    noise:
      flat: {operator: "I", limit: 0.28}
      ncos1: {operator: "cos(1*x)", limit: 0.28}
      ncos2: {operator: "cos(2*x)", limit: 0.28}
      nsin1: {operator: "sin(1*x)", limit: 0.28}
      nsin2: {operator: "sin(2*x)", limit: 0.28}
    subspace: ["|0>", "|1>"]
    harmonics: 12
