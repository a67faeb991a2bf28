# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# A ring of qubits is watched for decays, and none is seen. Under weak watching the entanglement of half the ring grows with
# its size, and under strong watching it does not. From 12 qubits on, the states are kets.
version: 1

sweep:
  N: [4, 6, 8, 10, 12, 14, 16]
  gamma: [0.1, 0.3, 3]

stages:
  target:
    kind: target
    system: {kind: levels, dimensions: {size: 2, count: N}, period: 1}
    hamiltonian: sum(j, 0, N - 1, on(j, sx)*on(mod(j + 1, N), sx) + on(j, sz + 0.5*sx - 0.5i*gamma*|1><1|))
  made: {kind: evolve, from: target, initial: "|0>", times: {from: 1, to: 12, points: 12}, store: kets}
  half: {kind: reduce, from: made, keep: "range(0, N/2 - 1)"}
  linked: {kind: entropy, from: half}

  figure:
    kind: figure
    panels:
      - from: linked
        x: N
        y: entropy
        where: {t: 12}
        label: '$\gamma$ = {gamma}'
        x_axis: Qubits
        y_axis: Entropy of half the ring at t = 12
      - {from: linked, x: t, y: entropy, where: {gamma: 0.1}, label: "{N}", y_axis: 'The same at $\gamma$ = 0.1'}
