# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Two weakly coupled qubits, each near its own exceptional point, become entangled far sooner than Hermitian ones.
# The effect is that of Li, Chen, Abbasi, Murch and Whaley, Physical Review Letters 131, 100202 (2023). Times are in µs.
version: 1

params:
  qubit: "Omega*sx - 0.5i*gamma*|0><0|" # its exceptional point is at Omega = gamma/4
  exchange: "kron(|0><1|, |1><0|) + kron(|1><0|, |0><1|)"
  Omega: 1.6

sweep:
  gamma: [0, 5.8, 6]

stages:
  target:
    kind: target
    system: {kind: levels, dimensions: [2, 2], period: 1}
    hamiltonian: on(0, qubit) + on(1, qubit) + 0.001*exchange
  ideal: {kind: evolve, from: target, initial: "kron(|1>, |1>)", duration: 12, samples: 1200}
  linked: {kind: entanglement, from: ideal}
  first: {kind: reduce, from: ideal, keep: [0]}
  mixedness: {kind: entropy, from: first}

  figure:
    kind: figure
    panels:
      - &panel {from: linked, y: concurrence, x: t, x_axis: Time (µs), y_axis: Concurrence, legend: none}
      - {<<: *panel, from: mixedness, y: entropy, y_axis: Entropy of one qubit}
      - <<: *panel
        from: ideal/survival
        y: probability
        y_axis: {label: Success probability, log: true}
        label: '$\gamma$ = {gamma}/µs'
        legend: auto
