"""A design's waveforms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._tables import Tables

Real = NDArray[np.float64]


@dataclass(frozen=True)
class Pulses:
    """`pulses["x"]` has the samples of the line `x`, at the times `pulses.t`."""

    t: Real
    """One cycle at equal intervals, without its end."""
    samples: dict[str, Real]
    cycle: float
    cos: dict[str, Real]
    """Each line's Fourier coefficients, from the constant on."""
    sin: dict[str, Real]

    def __getitem__(self, name: str) -> Real:
        return self.samples[name]

    def at(self, name: str, t: ArrayLike) -> Real:
        """A line's waveform at any times, exactly."""
        angles = np.multiply.outer(np.asarray(t, float), np.arange(len(self.cos[name]))) * (2 * np.pi / self.cycle)
        values: Real = np.cos(angles) @ self.cos[name] + np.sin(angles) @ self.sin[name]
        return values


def read_pulses(tables: Tables, stage: str, point: Mapping[str, Any]) -> Pulses:
    pulses, harmonics, design = (tables.columns(stage, table, point) for table in ("pulses", "harmonics", "design"))
    names = list(dict.fromkeys(pulses("control")))
    samples, cos, sin = (
        {name: table(column)[table("control") == name] for name in names}
        for table, column in [(pulses, "value"), (harmonics, "cos"), (harmonics, "sin")]
    )
    return Pulses(pulses("t")[:: len(names)].copy(), samples, float(design("cycle")[0]), cos, sin)
