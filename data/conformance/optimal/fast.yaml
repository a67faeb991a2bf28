# Played on a position grid: periods 10; start 1; success at least 8e-05; infidelity at most 1e-06
version: 1
stages:
  target: {kind: target, system: {kind: cavity, cutoff: 40}, hamiltonian: "0.1*(sz - 0.5i*sx)"}
  parts: {kind: decompose, from: target}
  waves: {kind: modulate, from: parts, method: optimal, height: 0.414, x: {from: -18, to: 17.90625, points: 384}}
  gauge: {kind: gauge, from: waves}
  drive: {kind: drive, from: gauge}
