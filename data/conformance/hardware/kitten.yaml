# Played by an independent program: success at least 0.003; infidelity at most 1e-05
version: 1
stages:
  target: {kind: target, system: {kind: cavity, cutoff: 40}, purify: {state: "|0> + sqrt(3)*|4>", rate: 0.01}}
  drive:
    kind: design
    from: target
    controls:
      cos1: {operator: "cos(1*x)", limit: 0.1}
      cos2: {operator: "cos(2*x)", limit: 0.1}
      cos3: {operator: "cos(3*x)", limit: 0.1}
    noise:
      nsin1: {operator: "sin(1*x)", limit: 0.28}
      nsin2: {operator: "sin(2*x)", limit: 0.28}
      nsin3: {operator: "sin(3*x)", limit: 0.28}
    subspace: ["|0>", "|4>"]
    harmonics: 14
