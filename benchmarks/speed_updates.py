"""How an update's cost grows with the entities and with the editions in its warehouse, on simulated data.

Processor time is that of the run itself, after its imports and without Prefect's server.
"""

import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from benchmarks.arguments import parser_for
from benchmarks.speed_scaling import simulated
from cyclescope.flows.environment import keep_history_in, prepare_command
from cyclescope.warehouse.home import Home, reading

VARIABLES = ("x0", "x1", "x2", "x3")
FIRST_WEEKS = 1000


class Economy:
    """Regions with four weekly series each, an index file for them, and a home."""

    def __init__(self, folder: Path, regions: int, more_weeks: int) -> None:
        self.folder, self.home, codes = folder, Home(folder / "home"), [f"R{number}" for number in range(regions)]
        self.first, length = date(1996, 1, 6), FIRST_WEEKS + more_weeks
        dates = pl.date_range(self.first, self.first + timedelta(weeks=length - 1), "1w", eager=True)
        self.rows = pl.concat(
            simulated("weekly", length, len(VARIABLES), seed).with_columns(date=dates, entity=pl.lit(code))
            for seed, code in enumerate(codes)
        )
        (folder / "data").mkdir(parents=True)
        listed = "".join(f"{variable}.csv,region,{variable},weekly,yes\n" for variable in VARIABLES)
        (folder / "data" / "manifest.csv").write_text(f"file,level,variable,frequency,seasonally_adjusted\n{listed}")
        lines = ['frequency = "weekly"', 'sign = "x0"', "[entities]"]
        lines += [f'{code} = "Simulated {code}"' for code in codes]
        lines += [f'[[indicators]]\nvariable = "{variable}"\ntransformation = "level"' for variable in VARIABLES]
        (folder / "simulated.toml").write_text("\n".join(lines))

    def update(self, more_weeks: int) -> float:
        from cyclescope.flows.run import run_indices

        known = self.rows.filter(pl.col("date") < self.first + timedelta(weeks=FIRST_WEEKS + more_weeks))
        for variable in VARIABLES:
            known.select("entity", "date", value=variable).write_csv(self.folder / "data" / f"{variable}.csv")
        started, files = time.process_time(), [self.folder / "simulated.toml"]
        run_indices(index_files=files, data=self.folder / "data", home=self.home.root, quick=True, update=True)
        return time.process_time() - started

    def size(self) -> str:
        with reading(self.home) as connection:
            stored, shown = (
                connection.table(name).shape[0] for name in ("intermediate.edition_values", "marts.editions")
            )
        return (
            f"{self.home.warehouse.stat().st_size / 1e6:.1f} MB; {stored:,} values stored for {shown:,} in the editions"
        )


def main(tiny: bool) -> None:
    regions, shown = ((1,), (1,)) if tiny else ((10, 100), (2, 10, 50, 100, 150, 200))
    with tempfile.TemporaryDirectory() as name:
        prepare_command()
        keep_history_in(Path(name))
        economy = Economy(Path(name, "editions"), 2, shown[-1])
        for edition in range(1, shown[-1] + 1):
            seconds = economy.update(edition)
            if edition in shown:
                print(f"Edition {edition} of 2 regions: {seconds:.1f} s, {economy.size()}", flush=True)
        for count in regions:
            economy = Economy(Path(name, str(count)), count, 1)
            economy.update(0)
            print(f"An update of {count} regions: {economy.update(1):.1f} s", flush=True)


if __name__ == "__main__":
    main(**vars(parser_for(__doc__).parse_args()))
