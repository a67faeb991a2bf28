"""What a physicist would write in NumPy. Each function does its set-up, and returns the part to be timed."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
from harness import Complex
from models import PERIOD, TABLE_STEPS, Model, fock_states, potentials


def split_steps(steps: int, periods: int, every: int, cutoff: int) -> Callable[[], Complex]:
    """The paper's example without jumps, on 512 points. Three shears make the oscillator's rotation exactly."""
    x, plus, minus, gauge = potentials("{from: -28, to: 28, points: 512}")
    dt, middles = PERIOD / steps, slice(TABLE_STEPS // steps // 2, None, TABLE_STEPS // steps)
    wave_numbers = 2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])
    kicks = np.exp(-dt * (1j * plus + minus + gauge[:, None])[middles] - 1j * np.tan(dt / 2) * x**2)
    drift, shear = np.exp(-0.5j * np.sin(dt) * wave_numbers**2), np.exp(-0.5j * np.tan(dt / 2) * x**2)
    # The state is held half a step before each sample, with the first shear of the next step done.
    basis = fock_states(x, cutoff)
    readout = basis / shear * np.exp(-0.5j * dt * np.arange(cutoff))[:, None]

    def run() -> Complex:
        state = basis[0] * shear
        kets = [readout @ state]
        for period in range(1, periods + 1):
            for kick in kicks:
                state = scipy.fft.fft(state, overwrite_x=True)
                state *= drift
                state = scipy.fft.ifft(state, overwrite_x=True)
                state *= kick
            if period % every == 0:
                kets.append(readout @ state)
        return np.array(kets)

    return run


def noise_steps(model: Model, steps: int) -> tuple[Any, Complex, Complex]:
    """The step that sfe uses, for one period or all of a static model: L's eigenvalues, frames and transfers."""
    stride = TABLE_STEPS // steps
    pick = np.newaxis if model.is_static else slice(stride // 2, None, stride)
    energies, modes = np.linalg.eigh(model.hamiltonian[pick])
    half = (modes * np.exp(-0.5j * model.times[-1] / steps * energies)[:, None, :]) @ modes.conj().swapaxes(1, 2)
    strengths, vectors = np.linalg.eigh(model.jump[pick])
    frames = vectors.conj().swapaxes(1, 2) @ half
    return strengths, frames, np.roll(frames, -1, axis=0) @ half @ vectors


def noise_mean(model: Model, steps: int) -> Complex:
    """What infinitely many trajectories of a static model would give with these steps."""
    (s,), (frame,), (transfer,) = noise_steps(model, steps)
    state = np.outer(frame[:, model.start], frame[:, model.start].conj())
    states = [state]
    for _ in range(steps):
        state = transfer @ (state * np.exp(-((s[:, None] - s) ** 2) * model.times[-1] / steps / 2)) @ transfer.conj().T
        states.append(state)
    means: Complex = frame.conj().T @ np.array(states[:: steps // (len(model.times) - 1)]) @ frame
    return means


def noise(model: Model, steps: int, count: int, batch: int = 500) -> Callable[[], Complex]:
    """One product a step for a whole batch."""
    strengths, frames, transfers = noise_steps(model, steps)
    stride, deviation = steps // (len(model.times) - 1), np.sqrt(model.times[-1] / steps)

    def run() -> Complex:
        random = np.random.default_rng(1)
        sums = np.zeros((len(model.times), model.size, model.size), complex)
        kick = np.empty((model.size, batch), complex)
        for _ in range(count // batch):
            states = np.repeat(frames[0][:, model.start, None], batch, axis=1)
            sums[0] += states @ states.conj().T
            for step, increments in enumerate(random.normal(0, deviation, (steps, batch))):
                angles = -strengths[step % len(frames)][:, None] * increments
                np.cos(angles, out=kick.real)
                np.sin(angles, out=kick.imag)
                states *= kick
                states = transfers[step % len(frames)] @ states
                if (step + 1) % stride == 0:
                    sums[(step + 1) // stride] += states @ states.conj().T
        sampled = frames[np.arange(len(model.times)) * stride % len(frames)]
        means: Complex = sampled.conj().swapaxes(1, 2) @ sums @ sampled / count
        return means

    return run
