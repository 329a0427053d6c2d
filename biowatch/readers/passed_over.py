"""Say what looks like motion and was not read, so that no sensor goes missing in silence."""

from collections.abc import Iterator, Sequence

from biowatch.readers.column_names import Kind, axis_name, kind_of, looks_like_motion
from biowatch.readers.columns import Channel
from biowatch.readers.layout import Layout
from biowatch.readers.tables import Table

_LISTED = 6


def unused_motion(layout: Layout, tables: Sequence[Table]) -> Iterator[str]:
    """A warning for each table. A recorder's spare sensors are known, and need none."""
    used = [channel for channel in (layout.accel, layout.gravity, layout.gyro) if channel]
    for table in tables:
        names = [
            name for column, name in enumerate(table.header) if _is_unused(table, column, used)
        ]
        if layout.format != "table":
            names = [] if layout.gyro else [name for name in names if _may_turn(name, table)]
        if len(names) > 1:
            listed = ", ".join(names[:_LISTED]) + (" and more" if len(names) > _LISTED else "")
            yield (
                f"{table.name} has columns that look like motion and were not used: {listed}. "
                "To read them, name them (--columns, columns=)."
            )
        elif "gyr" in table.label and not layout.gyro and table is not layout.accel.table:
            yield f"{table.name} was not used: its columns are not named x, y and z."


def _is_unused(table: Table, column: int, used: Sequence[Channel]) -> bool:
    cell = table.header[column]
    if any(each.table.name == table.name and column in (*each.axes, each.time) for each in used):
        return False
    name = axis_name(cell)
    if name and (kind := kind_of(name, table.label)):
        # Where there is total acceleration, its parts add nothing.
        return kind in (Kind.ACCEL, Kind.GYRO)
    return looks_like_motion(cell)


def _may_turn(cell: str, table: Table) -> bool:
    name = axis_name(cell)
    kind = name and kind_of(name, table.label)
    return kind is Kind.GYRO or (kind is None and "acc" not in cell.lower())
