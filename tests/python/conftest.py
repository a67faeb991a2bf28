"""The tests use the installed package, unless SFE_PROGRAM names a build to use with the package in `python/`."""

import os
import sys
from pathlib import Path

import pytest

if os.environ.get("SFE_PROGRAM"):
    sys.path.insert(0, str(Path(__file__).parents[2] / "python"))
    os.environ["PYTHONPATH"] = sys.path[0]

from sfe._program import program

os.environ["SFE"] = str(program())
os.environ.pop("SFE_CACHE", None)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def dimer(here):
    return {
        "params": {"beta": 0.01},
        "sweep": {"gamma": [0.5, 1.5]},
        "stages": {
            "target": {
                "kind": "target",
                "system": {"kind": "levels", "dimension": 2},
                "hamiltonian": "beta*(sz - i*gamma*sx)",
            },
            "drive": {"kind": "drive", "from": "target"},
            "made": {"kind": "evolve", "from": "drive", "initial": "|0>", "periods": 8, "every": 2},
            "decay": {"kind": "fidelity", "from": "made", "to": "|0>"},
            "plot": {"kind": "figure", "from": "decay"},
        },
    }
