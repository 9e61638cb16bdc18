"""A full run and a weekly update on the real data, beside the release's full run. It takes about a quarter of an hour.

Each command has a new home, so it starts Prefect, and a full run makes every seasonal adjustment. Kernels are compiled
beforehand. Processor time and memory count the command's children too.
"""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import polars as pl
import psutil

from benchmarks.arguments import parser_for
from benchmarks.inputs import SHARED
from benchmarks.release import RELEASE, unpack_release
from cyclescope.warehouse.home import Home, reading

ONE_OF_EACH = ["--entities", "OH,31080,23,US", "--quick"]
LATEST = "select entity, value from marts.latest_readings where index_name = 'state_weekly' order by entity"
HOW_UPDATED = "select updated, refit_reason, count(*) from marts.fits where run_id = 2 group by all"


@dataclass(frozen=True)
class Cost:
    processor: float
    wall: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.processor:.0f} s of processor time, {self.wall:.0f} s on the clock, {self.gigabytes:.2f} GB"


def run(arguments, source: Path | None = None) -> Cost:
    command = [sys.executable, "-P", "-c", "from cyclescope.flows.cli import main; main()", "run", *arguments]
    environment = os.environ | ({"PYTHONPATH": str(source.parent)} if source else {})
    before, started, peak = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter(), 0
    with (
        tempfile.TemporaryFile("w+") as said,
        psutil.Popen(command, env=environment, stdout=said, stderr=said) as process,
    ):
        while process.poll() is None:
            with suppress(psutil.Error):
                # Until it starts its program, a new child shows its parent's memory as its own.
                children = [one for one in process.children(recursive=True) if one.cmdline() != process.cmdline()]
                peak = max(peak, sum(one.memory_info().rss for one in (process, *children)))
            time.sleep(0.1)
        if process.returncode:
            said.seek(0)
            raise subprocess.SubprocessError(said.read()[-2000:])
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return Cost(sum(after[:2]) - sum(before[:2]), time.perf_counter() - started, peak / 1e9)


def run_here(arguments) -> Cost:
    """In this process, which saves a tiny run ten seconds of imports for each command."""
    from tests.flows.support import run_command

    before, started = time.process_time(), time.perf_counter()
    if (finished := run_command("run", *arguments)).status:
        raise subprocess.SubprocessError(finished.err)
    return Cost(time.process_time() - before, time.perf_counter() - started, psutil.Process().memory_info().rss / 1e9)


def without_last_week_of_claims(data: Path) -> None:
    manifest = pl.read_csv(data / "manifest.csv", infer_schema=False)
    files = manifest.filter(pl.col("variable").str.contains("claims"), frequency="weekly")
    for _, same in files.group_by("level", "variable"):
        tables = {data / file: pl.read_csv(data / file, infer_schema=False) for file in same["file"]}
        last = max(rows["date"].max() for rows in tables.values())
        for path, rows in tables.items():
            rows.filter(pl.col("date") < last).write_csv(path)


def little_of_ohio(real: Path, folder: Path) -> Path:
    """A data folder with the recent rows of a few series."""
    variables = ["initial_claims", "nonfarm_employment", "unemployment_rate", "real_gdp"]
    manifest = pl.read_csv(real / "manifest.csv", infer_schema=False).filter(
        pl.col("variable").is_in(variables),
        pl.col("level").is_in(["state", "national"]),
        pl.col("frequency") != "annual",
    )
    for file in manifest["file"]:
        rows = pl.read_csv(real / file, infer_schema=False)
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        rows.filter(pl.col("entity").is_in(["OH", "US"]), pl.col("date") >= "2005").write_csv(folder / file)
    manifest.write_csv(folder / "manifest.csv")
    return folder


def query(home: Path, sql: str) -> pl.DataFrame:
    with reading(Home(home)) as connection:
        return connection.sql(sql).pl()


def main(tiny: bool, keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, chosen = keep or Path(name), ["state_weekly", "--entities", "OH", "--quick"] if tiny else []
        data, real = folder / "data", little_of_ohio(SHARED / "data", folder / "ohio") if tiny else SHARED / "data"

        def arguments(home: str, inputs: Path, *more: str) -> list[str]:
            return [*chosen, "--data", str(inputs), "--home", str(folder / home), *more]

        shutil.copytree(real, data, copy_function=shutil.copyfile)
        without_last_week_of_claims(data)
        measure = run_here if tiny else run
        if tiny:
            print(f"Starting the command: {run(['--help'])}")
        release = None if tiny else unpack_release(folder / "release")
        for number, source in enumerate([] if tiny else [None, release]):
            run(["--sample", *ONE_OF_EACH, "--home", str(folder / f"compiling-{number}")], source)
        print(f"A full run, a week ago: {(full := measure(arguments('updated', data)))}", flush=True)
        print(query(folder / "updated", "select count(*) as fits, count_if(converged) as converged from marts.fits"))
        shutil.copytree(folder / "updated", folder / "refitted")
        shutil.copytree(real, data, copy_function=shutil.copyfile, dirs_exist_ok=True)
        print(f"The update: {(update := measure(arguments('updated', data, '--update')))}", flush=True)
        print(query(folder / "updated", HOW_UPDATED))
        print(f"The update again, with nothing new: {measure(arguments('updated', data, '--update'))}", flush=True)
        print(f"The same week without --update: {measure(arguments('refitted', data))}", flush=True)
        gaps = (query(folder / "updated", LATEST)["value"] - query(folder / "refitted", LATEST)["value"]).abs()
        print(f"Latest values, from a full fit's: a median of {gaps.median():.3f}, and at most {gaps.max():.3f}")
        if release:
            peer = run(arguments("released", real), release)
            print(f"A full run of {RELEASE}, which has five indices: {peer}")
            for title, cost in (("A full run", full), ("The update", update)):
                print(f"{title}, over the release's full run: {cost.processor / peer.processor:.3f}")


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the homes")
    main(**vars(parser.parse_args()))
