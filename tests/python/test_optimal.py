"""Optimal drives, played from their `waveform` table on a position grid. SFE names the binary."""

import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial.hermite import hermval

CASES = sorted((Path(__file__).parents[2] / "data/conformance/optimal").glob("*.yaml"))
STEPS = 2048


def matrices(path):
    table = pd.read_parquet(path)
    size = table.row.max() + 1
    return (table.re + 1j * table.im).to_numpy().reshape(-1, size, size)


def played(waveform, start, periods):
    """The state after each period, on the first 40 levels, with its squared norm. Here λ = ω = 1."""
    x = waveform.x.unique()
    coarse = (waveform.potential - 0.5j * waveform.noise**2).to_numpy().reshape(-1, len(x))[:-1]
    fine = [np.fft.irfft(np.fft.rfft(part, axis=0), STEPS, axis=0) for part in (coarse.real, coarse.imag)]
    dt = 2 * np.pi / STEPS
    halves = np.exp(-0.5j * (dt * (fine[0] + 1j * fine[1]) * STEPS / len(coarse) + np.tan(dt / 2) * x**2))
    drift = np.exp(-0.5j * np.sin(dt) * (2 * np.pi * np.fft.fftfreq(len(x), x[1] - x[0])) ** 2)
    fock = np.array([hermval(x, row) * np.exp(-(x**2) / 2) for row in np.eye(40)])
    fock /= np.linalg.norm(fock, axis=1, keepdims=True)
    psi = start @ fock[: len(start)] / np.linalg.norm(start)
    for _ in range(periods):
        for step in range(STEPS):
            psi = halves[(step + 1) % STEPS] * np.fft.ifft(drift * np.fft.fft(halves[step] * psi))
        yield fock @ psi / np.linalg.norm(psi), np.linalg.norm(psi) ** 2


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_the_laboratory_gets_the_target_and_what_evolve_says(case, tmp_path):
    text = case.read_text()
    periods, start, success, infidelity = re.search(
        r"periods (\d+); start (.*); success at least (.*); infidelity at most (.*)", text
    ).groups()
    evolution = f"kind: evolve, periods: {periods}, initial: '[{start.replace(' ', ', ')}]'"
    (tmp_path / "p.yaml").write_text(
        f"{text}  made: {{{evolution}, from: drive}}\n  ideal: {{{evolution}, from: target}}\n"
    )
    run = subprocess.run([os.environ["SFE"], "run", "p.yaml", "--out", "."], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0 and b"warning" not in run.stderr

    waveform = pd.read_parquet(tmp_path / "drive/waveform.parquet")
    made, ideal = (matrices(tmp_path / stage / "states.parquet")[1:] for stage in ("made", "ideal"))
    kets, norms = zip(*played(waveform, np.array([complex(z) for z in start.split()]), int(periods)), strict=True)
    for ket, simulated, wanted in zip(kets, made, ideal, strict=True):
        assert 1 - np.sqrt(np.vdot(ket, wanted @ ket).real) < float(infidelity)
        assert 1 - np.sqrt(np.vdot(ket, simulated @ ket).real) < 1e-6
    assert norms[-1] > float(success)
    assert pd.read_parquet(tmp_path / "made/survival.parquet").probability.iloc[-1] == pytest.approx(norms[-1], 1e-3)

    damping = (waveform.noise**2 / 2).to_numpy().reshape(-1, waveform.x.nunique())
    assert damping.max() <= float(re.search(r"height: ([\d.]+)", text)[1])
    spectrum = np.abs(np.fft.rfft(damping * np.hanning(damping.shape[1]))).max(axis=0)
    wave_numbers = 2 * np.pi * np.fft.rfftfreq(damping.shape[1], waveform.x[1] - waveform.x[0])
    assert spectrum[wave_numbers > 3.8 / 0.3].max() < 1e-3 * spectrum.max()
