"""Reading the points of a long sweep."""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet as pq
import pytest
import sfe

pytestmark = pytest.mark.filterwarnings("error")


def rewrite(path, **options):
    """With the footer of a long sweep, which lists no points."""
    table = pq.read_table(path)
    provenance = json.loads(pq.read_metadata(path).metadata[b"sfe"])
    provenance.pop("points", None)
    footer = {"sfe": json.dumps({**provenance, "points_in": "../manifest.json"})}
    pq.write_table(table.replace_schema_metadata(footer), path, **options)


@pytest.fixture
def reads(monkeypatch):
    """The row groups of each read."""
    made, read = [], pq.ParquetFile.read_row_groups

    def recorded(self, groups, **options):
        made.append(groups)
        return read(self, groups, **options)

    monkeypatch.setattr(pq.ParquetFile, "read_row_groups", recorded)
    return made


@pytest.mark.parametrize("has_statistics", [True, False])
def test_a_loop_over_the_points_reads_each_row_group_a_few_times(here, reads, has_statistics):
    rates = np.linspace(0.1, 1, 40)
    stages = {
        "t": {"kind": "target", "system": {"kind": "levels", "dimension": 2}, "hamiltonian": "g*sx"},
        "e": {"kind": "evolve", "from": "t", "initial": "start", "duration": 1, "samples": 2},
    }
    folder = sfe.run({"sweep": {"g": rates, "start": ["|0>", "|1>"]}, "stages": stages}).folder
    # Ten groups, whose ends fall within points.
    rewrite(folder / "e/states.parquet", row_group_size=100, write_statistics=has_statistics)
    results = sfe.open(folder)
    results.states("e", g=rates[10], start="|0>")
    assert len({group for groups in reads for group in groups}) == (1 if has_statistics else 10)
    for g in rates:
        for level in (0, 1):
            point = {"g": g, "start": f"|{level}>"}
            stays = results.states("e", **point)[:, level, level]
            assert np.allclose(stays, np.cos(g * results.times("e", **point)) ** 2) and len(stays) == 3
    # For the swept columns, the states and the times.
    assert sum(map(len, reads)) <= 3 * 10 + 1
    whole, copied = pd.read_parquet(folder / "e/states.parquet"), pickle.loads(pickle.dumps(results))
    for name, value in [("start", "|1>"), ("g", rates[4])]:
        assert copied.table("e/states", **{name: value}).equals(whole[whole[name] == value].reset_index(drop=True))


def test_pyarrow_is_given_native_files_only(dimer, monkeypatch):
    """With a Python file, some versions abort the process as it ends, but only now and then."""
    given, begin = [], pq.ParquetFile.__init__

    def recorded(self, source, **options):
        given.append(type(source))
        begin(self, source, **options)

    monkeypatch.setattr(pq.ParquetFile, "__init__", recorded)
    earlier = sfe.run(dimer)
    earlier.states("made", gamma=0.5)
    sfe.run(dimer, set={"beta": 0.02})
    earlier.table("decay")
    assert set(given) == {pyarrow.OSFile}


def test_a_footer_without_points_passes_no_old_table_off_as_new(dimer):
    other = sfe.run(dimer, cache="other", out="other-out")
    folders = [own["key"][:2] for stage in other.manifest["stages"].values() for own in stage["points"]]
    lost = next(own for own in other.manifest["stages"]["decay"]["points"] if folders.count(own["key"][:2]) == 1)
    (kept,) = {0.5, 1.5} - {lost["point"]["gamma"]}
    # A link to nowhere takes the place of one entry's folder.
    Path(".sfe/entries").mkdir(parents=True)
    Path(".sfe/entries", lost["key"][:2]).symlink_to("nowhere")
    with pytest.warns(sfe.SfeWarning, match="incomplete"), pytest.raises(sfe.RunError) as caught:
        sfe.run(dimer, keep_going=True)
    assert (caught.value.problems[0].stage, caught.value.problems[0].point) == ("decay", lost["point"])
    file = Path("results/notebook/decay/fidelity.parquet")
    rewrite(file)
    results = sfe.open("results/notebook")
    with pytest.warns(sfe.SfeWarning, match="lacks 1 of its 2"):
        assert results.table("decay").equals(results.table("decay", gamma=kept))
    assert results.table("decay", gamma=kept).equals(other.table("decay", gamma=kept))
    with pytest.raises(sfe.ResultsError, match="did not make"):
        results.table("decay", **lost["point"])

    # A write that fails leaves the earlier file and its signature. This one has the same swept values.
    earlier = sfe.run(dimer, set={"beta": 0.02, "gamma": kept}, cache="other", out="earlier")
    shutil.copy("earlier/decay/fidelity.parquet", file)
    rewrite(file)
    results.manifest["files"]["decay/fidelity.parquet"] = earlier.manifest["files"]["decay/fidelity.parquet"]
    Path("results/notebook/manifest.json").write_text(json.dumps(results.manifest))
    with pytest.raises(sfe.ResultsError, match="did not make"):
        sfe.open("results/notebook").table("decay", gamma=kept)


def test_a_table_that_a_command_wrote_keeps_its_index_and_nested_columns(dimer):
    frame = pd.DataFrame({"gamma": [0.5, 1.5, 0.5], "roots": [[1], [2, 3], [4]]}, index=["a", "b", "c"])
    frame.to_parquet("own.parquet")
    copy = {"kind": "command", "run": ["cp", "own.parquet", "o.parquet"], "files": ["own.parquet"]}
    dimer["stages"]["copy"] = {**copy, "outputs": ["o.parquet"]}
    assert sfe.run(dimer).table("copy/o", gamma=0.5)["roots"].map(list).to_dict() == {"a": [1], "c": [4]}
