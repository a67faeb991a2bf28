# Played on a position grid: periods 100; start 1; success at least 0.018; infidelity at most 1e-06
version: 1
stages:
  target: {kind: target, system: {kind: cavity, cutoff: 40}, purify: {state: "|0> + sqrt(3)*|4>", rate: 0.01}}
  parts: {kind: decompose, from: target}
  waves: {kind: modulate, from: parts, method: optimal, height: 0.0703, levels: [0, 4], x: {from: -18, to: 17.90625, points: 384}}
  gauge: {kind: gauge, from: waves}
  drive: {kind: drive, from: gauge}
