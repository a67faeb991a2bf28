# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# The paper's two-level target on a transmon, from two microwave quadratures and a noisy flux line. Times are in
# microseconds. The design is exact and nearly as often successful as any drive can be, under a detector that sees the
# noise's jumps. What is left of the error comes from T₁ and T₂, whose jumps nobody sees.
version: 1

params:
  MHz: 2*pi
  T1: 100
  T2: 80

stages:
  target:
    kind: target
    system: {kind: levels, dimension: 4, period: 0.05}
    hamiltonian: "0.2*MHz*(|0><0| - |1><1| - 0.5i*(|0><1| + |1><0|))"
  transmon:
    kind: environment
    from: target
    channels:
      decay: {operator: a, rate: 1/T1}
      dephasing: {operator: n, rate: 2/T2 - 1/T1}
  drive:
    kind: design
    from: transmon
    drift: "-100*MHz*n*(n - 1)"
    controls:
      I: {operator: "a + dag(a)", limit: 20*MHz}
      Q: {operator: "i*(dag(a) - a)", limit: 20*MHz}
    noise:
      flux: {operator: n, limit: 8}
    subspace: ["|0>", "|1>"]

  made: {kind: evolve, from: drive, initial: "|0>", duration: 5, samples: 100}
  ideal: {kind: evolve, from: target, initial: "|0>", duration: 5, samples: 100}
  agreement: {kind: fidelity, from: made, to: {stage: ideal}}

  # No exact drive succeeds more often than the target's norm allows, once its greatest gain is taken out.
  bounded:
    kind: target
    system: {kind: levels, dimension: 2, period: 0.05}
    hamiltonian: "0.2*MHz*(sz - 0.5i*(sx + I))"
  limit: {kind: evolve, from: bounded, initial: "|0>", duration: 5, samples: 20}

  figure:
    kind: figure
    columns: 2
    panels:
      - {from: drive, where: {control: [I, Q]}, x: 1000*t, x_axis: t (ns), y: value/MHz, y_axis: Microwaves (MHz)}
      - {from: drive, where: {control: flux}, x: 1000*t, x_axis: t (ns), y_axis: Noise (1/√µs)}
      - x: t
        x_axis: t (µs)
        y_axis: {label: Success, log: true}
        layers:
          - {from: made/survival, label: design}
          - {from: limit/survival, mark: points, color: black, label: limit}
      - {from: agreement, x: t, x_axis: t (µs), y: 1 - fidelity, y_axis: Infidelity}
