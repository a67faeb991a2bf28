"""Reads tables with whichever versions of the readers are installed, and fails if any two disagree.

    python readers.py pandas,pyarrow,polars,duckdb --whole FILE... --picked FILE...

It is a script so that it can run in an environment with old versions, which has neither pytest nor sfe.
"""

import argparse

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq


def with_pandas(file, column=None, value=None):
    table = pd.read_parquet(file, filters=column and [(column, "==", value)])
    return {name: table[name].to_numpy() for name in table.columns}


def with_pyarrow(file, column=None, value=None):
    table = pq.read_table(file, filters=column and [(column, ">=", value), (column, "<=", value)])
    return {name: table[name].to_numpy() for name in table.column_names}


def with_polars(file, column=None, value=None):
    table = pl.scan_parquet(file).filter(pl.col(column) == value).collect() if column else pl.read_parquet(file)
    assert set(table.dtypes) <= {pl.Float64, pl.Int64, pl.Boolean, pl.String}, file
    return {name: table[name].to_numpy() for name in table.columns}


def with_duckdb(file, column=None, value=None):
    import duckdb

    if column:
        return duckdb.execute(f'select * from read_parquet(?) where "{column}" = ?', [file, value]).fetchnumpy()
    return duckdb.execute("select * from read_parquet(?)", [file]).fetchnumpy()


def check(readers, expected, *asked):
    for reader in readers:
        found = globals()[f"with_{reader}"](*asked)
        assert list(found) == list(expected), (reader, asked)
        assert all(np.array_equal(found[name], expected[name]) for name in expected), (reader, asked)


def check_whole(readers, file):
    whole = with_pyarrow(file)
    assert all(np.isfinite(values).all() for values in whole.values() if values.dtype == float), file
    check(readers, whole, file)
    return whole


def check_picked(readers, file):
    """A reader skips row groups by their statistics, so wrong ones would lose rows."""
    whole, group = check_whole(readers, file), pq.read_metadata(file).row_group(0)
    columns = [name for index, name in enumerate(whole) if group.column(index).is_stats_set]
    assert columns, file
    for column in columns:
        distinct = sorted(set(whole[column].tolist()))
        values = [*distinct[:3], *distinct[3:][-2:], *([0.0, -0.0] if whole[column].dtype == float else [])]
        for value in values:
            rows = whole[column] == value
            check(readers, {name: cells[rows] for name, cells in whole.items()}, file, column, value)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("readers", type=lambda names: names.split(","))
    parser.add_argument("--whole", nargs="*", default=[])
    parser.add_argument("--picked", nargs="*", default=[])
    arguments = parser.parse_args()
    for file in arguments.whole:
        check_whole(arguments.readers, file)
    for file in arguments.picked:
        check_picked(arguments.readers, file)
