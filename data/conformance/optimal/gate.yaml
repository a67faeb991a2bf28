# Played on a position grid: periods 10; start 0.6 0.8j; success at least 0.4; infidelity at most 1e-08
version: 1
stages:
  target: {kind: target, system: {kind: cavity, cutoff: 40}, gate: {matrix: "[[1, 0.4], [0.2i, 0.5]]", periods: 10}}
  parts: {kind: decompose, from: target}
  waves: {kind: modulate, from: parts, method: optimal, height: 0.064, x: {from: -18, to: 17.90625, points: 384}}
  gauge: {kind: gauge, from: waves}
  drive: {kind: drive, from: gauge}
