"""`cyclescope read FILE`: a user's table as it would be loaded."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False)


def read(
    file: Annotated[Path, typer.Argument(help="CSV, TSV, fixed-width text, xlsx, xls or Parquet.")],
    level: Annotated[str | None, _option("LEVEL", "state, metro, sector, national or region.")] = None,
    index: Annotated[
        Path | None, _option("FILE", "The TOML file of your own index, for a table of its regions.")
    ] = None,
    frequency: Annotated[str | None, _option("NAME", "daily, weekly, monthly, quarterly or annual.")] = None,
    variable: Annotated[str | None, _option("NAME", "Of several series, take the one of this name.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook, by name or number.")] = None,
    lines: Annotated[str | None, _option("RANGES", "Read only these lines, such as 4,70-120.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The text's encoding, such as cp1252.")] = None,
    separator: Annotated[str | None, _option("MARK", "One character, tab or spaces.")] = None,
    entity_column: Annotated[str | None, _option("COLUMN", "The column of entities.")] = None,
    date_column: Annotated[str | None, _option("COLUMN", "The column of dates.")] = None,
    value_column: Annotated[str | None, _option("COLUMN", "The column, or series of columns, to read.")] = None,
    skip_columns: Annotated[str | None, _option("A|B", "Columns to leave out, by heading, number or letter.")] = None,
    row_filter: Annotated[str | None, _option("HEADING=TEXT", "Read only rows that match.")] = None,
    table_entity: Annotated[str | None, _option("ENTITY", "For a table of one entity, which.")] = None,
    table_date: Annotated[str | None, _option("DATE", "For a table of one period, which.")] = None,
    decimal_mark: Annotated[str | None, _option("MARK", "point or comma.")] = None,
    date_order: Annotated[str | None, _option("ORDER", "mdy, dmy or ymd, for 01/02/03.")] = None,
    first_year: Annotated[int | None, _option("YEAR", "Two-digit years are this year or later.")] = None,
    split_years: Annotated[str | None, _option("WHICH", "first or last: the year of 1919-20.")] = None,
    year_starts: Annotated[str | None, _option("MONTH", "The first month of a fiscal or crop year.")] = None,
    week_dates: Annotated[str | None, _option("WHICH", "first or last: the day that dates a week.")] = None,
    time_zone: Annotated[str | None, _option("ZONE", "Where dates with a time belong: Asia/Tokyo.")] = None,
    dashes: Annotated[str | None, _option("MEANING", "missing or zero.")] = None,
    brackets: Annotated[str | None, _option("MEANING", "negative or footnote, for a lone (1).")] = None,
    districts: Annotated[str | None, _option("HOW", "sum adds districts such as NY,E to states.")] = None,
    bad_cells: Annotated[str | None, _option("ACTION", "stop or skip, at text among values.")] = None,
    unknown_entities: Annotated[str | None, _option("ACTION", "stop or skip.")] = None,
) -> None:
    """Print a table as it would be loaded: CSV with entity, date and value. Each option is a manifest column."""
    options = {name: typed for name, typed in locals().items() if name not in ("file", "index")}
    from cyclescope.catalog.definitions import load_index_file
    from cyclescope.sources.files.reader import read_table
    from cyclescope.sources.files.regions import Regions
    from cyclescope.sources.files.settings import ReadSettings

    own = load_index_file(index) if index else None
    options["level"] = level or (own and own.level)
    table = read_table(file, ReadSettings.parse(options, "Options"), str(file), Regions.of([own] if own else []))
    observations, findings = table.observations, table.findings
    has_vintages = observations["vintage"].count() > 0
    sys.stdout.write((observations if has_vintages else observations.drop("vintage")).write_csv())
    summary = (
        f"Read {observations.height:,} {table.frequency} values for {observations['entity'].n_unique()} entities, "
        f"{observations['date'].min()!s} to {observations['date'].max()!s}; {findings.missing_cells:,} missing."
    )
    left_out = [f"Skipped {phrase}" for phrase in findings.tally()]
    print(*(f"Warning: {notice.message}" for notice in findings.notices), *left_out, summary, sep="\n", file=sys.stderr)
