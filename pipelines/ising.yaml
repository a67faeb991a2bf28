# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# Imaginary time: under H_T = -iH every state decays to the ground state of H, here a four-spin Ising chain.
# Exact diagonalisation gives the ground energy -4.758770 for field = 1.
version: 1

params:
  rate: 0.004
  field: 1
  bonds: "kron(sz, sz, I, I) + kron(I, sz, sz, I) + kron(I, I, sz, sz)"
  flips: "kron(sx, I, I, I) + kron(I, sx, I, I) + kron(I, I, sx, I) + kron(I, I, I, sx)"
  H: "-bonds - field*flips"

stages:
  target:
    kind: target
    system: {kind: levels, dimension: 16}
    hamiltonian: "-i * rate * H"
  # The spectrum gauge shifts the ground state's decay to zero, so success costs only the initial overlap.
  drive: {kind: drive, from: target}

  cooling: {kind: evolve, from: drive, initial: mixed(16), periods: 600, every: 5}
  energy: {kind: expect, from: cooling, observe: {energy: H}}
  # The target's eigenvalues are -i*rate times the chain's energies.
  levels: {kind: spectrum, from: target}
  projector: {kind: process, from: drive, periods: 100}
  # The drive as matrices, for a laboratory or another program.
  matrices: {kind: equation, from: drive}

  figure:
    kind: figure
    panels:
      - {from: energy, y_axis: '$\langle H\rangle$'}
      - {from: cooling, y_axis: {label: Success probability, log: true}}
