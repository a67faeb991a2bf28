"""What each operating system does in its own way. `.ci/platforms` runs these on Windows too."""

import _thread
import json
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import sfe
from sfe._platform import locked
from sfe._program import program


def command(code, *arguments, outputs="o", **fields):
    return {"kind": "command", "run": [sys.executable, "-c", code, *arguments], "outputs": outputs, **fields}


def test_the_module_is_the_command_and_hands_on_its_status(here):
    assert subprocess.run([sys.executable, "-m", "sfe", "init"]).returncode == 0
    assert subprocess.run([sys.executable, "-m", "sfe", "run"]).returncode == 0
    assert subprocess.run([sys.executable, "-m", "sfe", "run", "absent.yaml"]).returncode == 2
    assert sfe.run().executed == 0


def test_results_outlast_a_later_run_and_a_forced_one(dimer):
    first = sfe.run(dimer)
    before = first.table("decay")
    second = sfe.run(dimer, set={"beta": 0.02})
    assert first.table("decay").equals(before) and not second.table("decay").equals(before)
    assert sfe.run(dimer, force="made").executed == 2
    assert not list(Path().rglob(".sfe-partial-*"))


def test_paths_are_taken_as_the_system_writes_them(here):
    folder = here / "new tries" / "Γ"
    folder.mkdir(parents=True)
    np.save(folder / "h.npy", np.diag([1.0, 2.0]))
    (folder / "run.csv").write_text("t,p\n1,2\n")
    system = {"kind": "levels", "dimension": 2}
    stages = {
        "target": {"kind": "target", "system": system, "hamiltonian": f"load('{folder / 'h.npy'}')"},
        "lab": {"kind": "data", "file": (folder / "run.csv").relative_to(here), "x": "t", "y": "p"},
    }
    results = sfe.run({"stages": stages}, out=folder / "out", cache=folder / "cache")
    assert list(results.table("target")["re"]) == [1, 0, 0, 2]
    assert sfe.plan(sfe.save({"stages": stages}, "paper/p.yaml"), cache=folder / "cache").executed == 0


def test_a_command_has_folders_and_is_keyed_with_forward_slashes(dimer):
    code = "import shutil; shutil.copy('decay/fidelity.parquet', 'copy/table.parquet')"
    dimer["stages"]["own"] = command(code, inputs=["decay"], outputs=[str(Path("copy", "table.parquet"))])
    results = sfe.run(dimer)
    assert "own/copy/table.parquet" in results.manifest["files"]
    assert (results.folder / "own/copy/table.parquet").read_bytes().startswith(b"PAR1")


def test_a_folder_is_written_by_one_at_a_time(here):
    inside, seen = [], []

    def write(_):
        with locked(here):
            inside.append(None)
            time.sleep(0.02)
            seen.append(len(inside))
            inside.pop()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(8)))
    assert seen == [1] * 8


def test_an_interrupt_ends_what_a_command_has_started(here):
    # The grandchild's connection closes when it ends.
    listen = "import socket, sys; socket.create_connection(('127.0.0.1', int(sys.argv[1]))).recv(1)"
    start = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {listen!r}, sys.argv[1]])"
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        accepted = []
        threading.Thread(target=lambda: (accepted.append(server.accept()[0]), _thread.interrupt_main())).start()
        with pytest.raises(KeyboardInterrupt):
            sfe.run({"stages": {"slow": command(start, str(server.getsockname()[1]))}})
    with accepted[0] as connection:
        connection.settimeout(60)
        try:
            assert connection.recv(1) == b""
        except ConnectionResetError:
            pass


def test_only_the_work_of_a_dead_run_is_cleared(dimer):
    wait = "import pathlib, sys, time; pathlib.Path(sys.argv[1]).touch(); time.sleep(600)"
    Path("slow.yaml").write_text(json.dumps({"stages": {"slow": command(wait, str(Path("begun").resolve()))}}))
    running = subprocess.Popen([program(), "run", "slow.yaml"])
    try:
        while not Path("begun").exists():
            assert running.poll() is None
            time.sleep(0.02)
        under_way = set(Path(".sfe/partial").iterdir())
        sfe.run(dimer)
        assert under_way and under_way <= set(Path(".sfe/partial").iterdir())
    finally:
        running.terminate()
        running.wait()
    for _ in range(100):
        sfe.run(dimer)
        if not any(Path(".sfe/partial").iterdir()):
            return
    pytest.fail("its work is still there")
