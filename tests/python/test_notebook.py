"""In a real kernel, and in a process that is interrupted or killed."""

import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import jupyter_client.manager
import nbclient
import nbformat
import pytest
import sfe

ROOT = Path(__file__).parents[2]

ENDLESS = """
import sfe
stages = {
    "drive": {"kind": "drive", "system": {"kind": "levels", "dimension": 30}, "hamiltonian": "0.1*cos(t)*x",
              "noise": "0.01*n"},
    "many": {"kind": "ensemble", "from": "drive", "unravelling": "noise", "trajectories": "count", "initial": "start",
             "periods": 1, "keep": 0},
}
pipeline = {"params": {"count": 1e8}, "sweep": {"start": ["|0><0|"]}, "stages": stages}
"""


def blocks():
    return list(Path(".sfe/entries").glob("*/*/sums.bin"))


def wait_until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def children(process):
    return " ".join(path.read_text() for path in Path(f"/proc/{process}/task").glob("*/children")).split()


def has_ended(process):
    try:
        return ") Z" in Path(f"/proc/{process}/stat").read_text()
    except OSError:
        return True


def test_the_tutorial_runs_without_warnings_and_ends_in_a_figure(here):
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", 4)
    nbclient.execute(notebook, cwd=here)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.get("name") == "stderr"]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert sfe.plan("paper/dimer.yaml").executed == 0


def test_the_manuals_snippets_run(here):
    subprocess.run([sys.executable, "-m", "sfe", "init"], check=True)
    for page in ["README.md", "docs/python.md"]:
        snippets = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
        assert snippets
        exec("\n".join(snippets), {})


def test_a_kernel_shows_progress_and_an_interrupt_keeps_the_finished_blocks(here):
    manager, client = jupyter_client.manager.start_new_kernel(cwd=here)
    try:
        client.execute(f"{ENDLESS}\nsfe.run(pipeline)")
        page = ""
        while not re.search(r'<progress value="[1-9].* trajectories', page):
            message = client.get_iopub_msg(timeout=120)
            assert message["msg_type"] != "error", message["content"]
            page = message["content"].get("data", {}).get("text/html", "")
        assert "|0&gt;&lt;0|" in page
        (child,) = children(manager.provisioner.pid)
        # On a busy machine, progress may show before the first block is stored.
        wait_until(blocks)
        manager.interrupt_kernel()
        # A kernel that was slow to start still has replies to its readiness checks.
        while (reply := client.get_shell_msg(timeout=120))["msg_type"] != "execute_reply":
            pass
        assert reply["content"]["ename"] == "KeyboardInterrupt" and has_ended(child)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    names = {}
    exec(ENDLESS, names)
    assert sfe.run(names["pipeline"], set={"count": 1e4}).stages[-1].trajectories_computed < 1e4


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_the_program_does_not_outlive_python(here, sent):
    handler = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with subprocess.Popen([sys.executable, "-c", f"{handler}\n{ENDLESS}\nsfe.run(pipeline)"]) as python:
        try:
            wait_until(blocks)
            (child,) = children(python.pid)
        finally:
            python.send_signal(sent)
    wait_until(lambda: has_ended(child))
    assert python.returncode == -sent
    with pytest.raises(sfe.ResultsError, match="interrupted"):
        sfe.open("results/notebook")
