# Played on a position grid: periods 20; start 1 0.5j; success at least 0.009; infidelity at most 1e-08
version: 1
stages:
  target: {kind: target, system: {kind: cavity, cutoff: 40}, hamiltonian: "0.02*[[0.3, 0.8 + 0.1i, 0.5i], [-1 - 0.7i, 0.9 - 0.2i, 0.4], [0.6i, 0.5, -0.3i]]"}
  parts: {kind: decompose, from: target}
  waves: {kind: modulate, from: parts, method: optimal, height: 0.191, x: {from: -18, to: 17.90625, points: 384}}
  gauge: {kind: gauge, from: waves}
  drive: {kind: drive, from: gauge}
