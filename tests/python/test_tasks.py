"""The manual's tasks, as a reader would follow them, and measured data from Python."""

import re
from pathlib import Path

import numpy as np
import pytest
import sfe

PAGE = (Path(__file__).parents[2] / "docs/tasks.md").read_text()


def test_the_fit_finds_its_parameter_and_the_search_its_minimum(here):
    model, more, strength = re.findall(r"```yaml\n(.*?)```", PAGE, re.DOTALL)
    measure, fit, search = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    names = {}
    Path("model.yaml").write_text(model)
    exec(measure, names)
    Path("model.yaml").write_text(model + more)
    exec(fit, names)
    assert abs(names["gamma"] - 0.7) < 3 * names["gamma_error"] < 0.03
    assert b"Measured" in names["figure"].svg
    assert np.array_equal(sfe.open("results/model").table("lab")["x"], names["periods"])

    Path("strength.yaml").write_text(strength)
    exec(search, names)
    best, infidelity = names["best"], names["infidelity"]
    assert 5 < best < 100 and infidelity(best) < min(infidelity(best / 1.5), infidelity(best * 1.5))


@pytest.mark.parametrize("file", ["run.csv", Path("run.csv")])
def test_saving_takes_measured_data_along(here, file):
    Path("run.csv").write_text("t,p\n1,2\n")
    saved = sfe.save({"stages": {"lab": {"kind": "data", "file": file, "x": "t", "y": "p"}}}, "paper/p.yaml")
    Path("run.csv").unlink()
    assert list(sfe.run(saved).table("lab")["y"]) == [2]
