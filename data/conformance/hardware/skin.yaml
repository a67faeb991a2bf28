# Played by an independent program: success at least 0.019; infidelity at most 1e-06
version: 1
stages:
  target: {kind: target, system: {kind: levels, dimension: 6}, hamiltonian: "0.02*sum(j, 0, 4, 1.2*|j+1><j| + 0.8*|j><j+1|)"}
  drive:
    kind: design
    from: target
    controls:
      bond0: {operator: "|0><1| + |1><0|", limit: 1}
      bond1: {operator: "|1><2| + |2><1|", limit: 1}
      bond2: {operator: "|2><3| + |3><2|", limit: 1}
      bond3: {operator: "|3><4| + |4><3|", limit: 1}
      bond4: {operator: "|4><5| + |5><4|", limit: 1}
      site0: {operator: "|0><0|", limit: 1}
      site1: {operator: "|1><1|", limit: 1}
      site2: {operator: "|2><2|", limit: 1}
      site3: {operator: "|3><3|", limit: 1}
      site4: {operator: "|4><4|", limit: 1}
      site5: {operator: "|5><5|", limit: 1}
    noise:
      leak0: {operator: "|0><0|", limit: 0.7}
      leak1: {operator: "|1><1|", limit: 0.7}
      leak2: {operator: "|2><2|", limit: 0.7}
      leak3: {operator: "|3><3|", limit: 0.7}
      leak4: {operator: "|4><4|", limit: 0.7}
      leak5: {operator: "|5><5|", limit: 0.7}
    harmonics: 4
