# yaml-language-server: $schema=../schemas/pipeline.schema.json
#
# A non-unitary gate on the lowest two levels of a cavity. Taking longer makes it more exact at the same price.
version: 1

sweep:
  duration: [5, 10, 20, 40, 80, 160]

stages:
  target:
    kind: target
    system: {kind: cavity, cutoff: 20}
    gate: {matrix: "[[1, 0.4], [0.2i, 0.5]]", periods: duration}
  drive: {kind: drive, from: target}

  # By default: over the gate's own duration, on the gate's own levels, against the gate itself.
  quality: {kind: process, from: drive}

  figure:
    kind: figure
    panels:
      - from: quality/summary
        y: 1 - fidelity
        x_axis: {label: Duration in periods, log: true}
        y_axis: {label: Gate infidelity, log: true}
        layers: [{mark: line, color: blue}, {mark: points, color: blue}]
      - from: quality/summary
        x_axis: {label: Duration in periods, log: true}
        y_axis: {label: Success probability, from: 0}
        layers:
          - {y: success_max, label: best input}
          - {y: success_min, label: worst input}
