"""The one reader of users' tables: CSV, tab-separated text and xlsx, as people really save them.

    table = read_table(path, CUTS)
    for row in table.rows:
        row["time_min"]  # a float in the column's own unit; None if empty or if there is no column
        table.place(row)  # "cuts.csv, line 7", to start a message with
    "wear_mm" in table  # whether the file has this optional column

A set of columns is a tuple of `Column`: extend one with `(*CUTS, Column(...))`, and tighten one
with `require(CUTS, "wear_mm")`. Bad input raises `DriverError`. What had to be assumed is logged
as a warning, which reaches stderr.
"""

from drivers.tables.column import Column, require
from drivers.tables.reader import Row, Table, read_table
from drivers.tables.shop import CUTS, LIVES, WEAR_TIMES

__all__ = ["CUTS", "LIVES", "WEAR_TIMES", "Column", "Row", "Table", "read_table", "require"]
