"""Reads the rows of some sweep points from a Parquet file, at a cost that does not grow with the sweep."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._errors import optional

# The most that pyarrow allows. The footers of sfe 0.1 pass its default at about 20,000 sweep points.
LONGEST_FOOTER = 2**31 - 1

Key = tuple[float | str, ...]


@dataclass
class Index:
    """Where the rows are that have each combination of values in some columns. It grows as row groups are needed."""

    unread: set[int]
    rows: dict[Key, dict[int, list[range]]] = field(default_factory=dict)
    """By those values, and then by row group."""


class Reader:
    """Keeps what it learns of one file, but not the file: each call is given that anew."""

    def __init__(self, file: Any) -> None:
        self.footer = optional("pyarrow.parquet").ParquetFile(file, thrift_string_size_limit=LONGEST_FOOTER).metadata
        self.names: list[str] = self.footer.schema.names
        self._bounds = [_bounds(self.footer.row_group(group)) for group in range(self.footer.num_row_groups)]
        self._indexes: dict[tuple[str, ...], Index] = {}
        self._latest: dict[tuple[str, ...], tuple[int, Any]] = {}
        """For each choice of columns, the row group that was read last. The next point is most likely in it."""
        self._lock = threading.Lock()

    def read(self, file: Any, wanted: Mapping[str, float | str], columns: Sequence[str] | None) -> Any:
        """The rows that have the `wanted` values, as an Arrow table."""
        names = tuple(columns or ())
        with self._lock:
            if not wanted:
                return self._read(file, range(len(self._bounds)), names)
            parts = []
            for group, stretches in sorted(self._find(file, wanted).items()):
                if names not in self._latest or self._latest[names][0] != group:
                    self._latest[names] = group, self._read(file, [group], names)
                # A copy, since a slice would keep the whole group in memory.
                rows = np.concatenate([np.arange(stretch.start, stretch.stop) for stretch in stretches])
                parts.append(self._latest[names][1].take(rows))
            return optional("pyarrow").concat_tables(parts) if parts else self._read(file, [], names)

    def _read(self, file: Any, groups: Sequence[int], names: Sequence[str]) -> Any:
        """All columns, if none is named."""
        parquet = optional("pyarrow.parquet").ParquetFile(file, metadata=self.footer)
        table = parquet.read_row_groups(list(groups), columns=list(names) or None)
        # The provenance of every sweep point would be copied along with each part. A command's table keeps its own.
        metadata = {key: text for key, text in (table.schema.metadata or {}).items() if key != b"sfe"}
        return table.replace_schema_metadata(metadata)

    def _find(self, file: Any, wanted: Mapping[str, float | str]) -> dict[int, list[range]]:
        names = tuple(sorted(wanted))
        if names not in self._indexes:
            self._indexes[names] = Index(set(range(len(self._bounds))))
        index = self._indexes[names]
        for group in [group for group in index.unread if _may_hold(self._bounds[group], wanted)]:
            for key, stretch in _stretches(self._read(file, [group], names), names):
                index.rows.setdefault(key, {}).setdefault(group, []).append(stretch)
            index.unread.remove(group)
        return index.rows.get(tuple(wanted[name] for name in names), {})


def _bounds(group: Any) -> dict[str, tuple[float, float]]:
    """The least and the greatest of each column of real numbers, where the footer has them."""
    bounds = {}
    for column in map(group.column, range(group.num_columns)):
        if column.physical_type == "DOUBLE" and column.is_stats_set and column.statistics.has_min_max:
            bounds[column.path_in_schema] = column.statistics.min, column.statistics.max
    return bounds


def _may_hold(bounds: Mapping[str, tuple[Any, Any]], wanted: Mapping[str, float | str]) -> bool:
    return all(bounds[name][0] <= value <= bounds[name][1] for name, value in wanted.items() if name in bounds)


def _stretches(table: Any, names: Sequence[str]) -> list[tuple[Key, range]]:
    """The runs of rows in which none of these columns changes."""
    if not len(table):
        return []
    columns = [table[name].to_numpy() for name in names]
    changes = np.flatnonzero(np.any([column[1:] != column[:-1] for column in columns], axis=0)) + 1
    starts = [0, *changes.tolist()]
    keys = zip(*(column[starts].tolist() for column in columns), strict=True)
    return list(zip(keys, map(range, starts, [*starts[1:], len(table)]), strict=True))
