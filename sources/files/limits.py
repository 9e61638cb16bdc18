"""How large a user's table may be. Each limit is far above real use and is checked before the work."""

from cyclescope.catalog.errors import InputError

FILE_BYTES = 200_000_000
UNPACKED_BYTES = 500_000_000
ROWS = 2_000_000
COLUMNS = 50_000
CELLS = 20_000_000
SHEETS = 200
LINE_CHARACTERS = 20_000
"""Of text whose columns are set apart by spaces."""
MANIFEST_ROWS = 10_000
CORRECTIONS = 10_000
FIRST_YEAR, LAST_YEAR = 1600, 2200
LABEL_CHARACTERS = 200
"""Longer text is never taken for a place, date or number."""


def refuse_above(limit: int, count: int, name: str, what: str) -> None:
    if count > limit:
        raise InputError(f"{name} has {count:,} {what}; the limit is {limit:,}. Split it into smaller files.")


def check_shape(name: str, rows: int, columns: int) -> None:
    refuse_above(ROWS, rows, name, "rows")
    refuse_above(COLUMNS, columns, name, "columns")
    refuse_above(CELLS, rows * columns, name, "cells")
