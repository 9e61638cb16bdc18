"""The checks as they now stand, and their trend over runs."""

from typing import Any

import polars as pl

from cyclescope.reports import text
from cyclescope.reports.blocks import Cell, Column, Finding, Folded, Key, Section, Table
from cyclescope.reports.charts import colours
from cyclescope.reports.charts.bars import stacked_bars
from cyclescope.reports.findings import correction_line, corrections_table, in_words, pressing_blocks, tally
from cyclescope.reports.store import Store

_FINDINGS_OPEN = 2
_MOST_FINDINGS = 200
_FINDINGS_ON_THE_PAGE = 5000
_MOST_RUNS = 30
_CONSEQUENCES = {"stop": "Stops the run", "set_aside": "Set aside", "warn": "Kept, with a warning"}

# A run checks only what it builds, so each check stands as the last run that made it left it.
_LATEST = "from marts.quality_checks qualify run_id = max(run_id) over (partition by check_name) order by check_name"


class Checks:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.findings = store.findings
        self.latest = {check["check_name"]: check for check in store.query(_LATEST).iter_rows(named=True)}
        self.failed = self.findings.partition_by("check_name")
        failing = set(self.findings["check_name"])
        self.passed = [check for name, check in self.latest.items() if check["passed"] and name not in failing]

    @property
    def headline(self) -> str:
        if not self.failed:
            return f"All {len(self.passed)} checks passed"
        new = self.findings.filter("is_new").height
        return f"{text.counted(new, 'finding is', 'findings are')} new" if new else "No finding is new"

    @property
    def summary(self) -> str:
        if not self.failed:
            return ""
        set_aside = self.findings.filter(severity="set_aside").height
        aside = f"{text.counted(set_aside, 'value or series was', 'values or series were')} set aside and not used"
        return (
            f"{len(self.failed)} of {len(self.failed) + len(self.passed)} checks found something: "
            f"{tally(self.findings)} {aside if set_aside else 'Nothing was set aside'}."
        )

    def sections(self) -> list[Section]:
        rows = [
            (Cell(row["description"] or "", detail=row["check_name"]), text.number(row["checked"], 0))
            for row in self.passed
        ]
        passed = Table([Column("Check", "prose"), Column("Tested", "number")], rows)
        every = Folded(f"All {self.findings.height:,} findings, by check", [*map(self._failure, self.failed)])
        folded = [
            every if self.failed else None,
            Folded(f"The {text.counted(len(rows), 'check')} that passed", [passed]),
        ]
        return [
            Section("New, or touching a latest reading", pressing_blocks(self.store, self.findings), anchor="new"),
            Section("Corrections", [corrections_table(self.store.corrections)], anchor="corrections"),
            Section("Every check", folded, anchor="checks"),
        ]

    def _failure(self, findings: pl.DataFrame) -> Finding:
        check = self.latest[findings["check_name"][0]]
        most = min(_MOST_FINDINGS, _FINDINGS_ON_THE_PAGE // len(self.failed) + _FINDINGS_OPEN)
        messages = [
            f"{in_words(self.store, finding)} {correction_line(finding)}".strip()
            for finding in findings.head(most).iter_rows(named=True)
        ]
        titles = {index.name: index.title for index in self.store.indices}
        where = titles.get(check["index_name"], check["index_name"]) or "Inputs"
        extent = f"{text.counted(findings.height, 'finding')}, {findings['is_new'].sum():,} new"
        return Finding(
            consequence=_CONSEQUENCES.get(check["severity"], check["severity"]),
            is_serious=check["severity"] != "warn",
            heading=_heading(check),
            context=f"{where} · {extent} · {check['check_name']}",
            first=messages[:_FINDINGS_OPEN],
            more=messages[_FINDINGS_OPEN:],
            unlisted=findings.height - len(messages),
        )

    def trend(self) -> Section:
        runs = self.store.query(_TREND)
        keys = {
            "set_aside": Key("Set something aside", colours.WEAK),
            "warned": Key("Warned", colours.INNER_WEAK),
            "passed": Key("Passed", colours.BAND),
        }
        listed = list(runs.iter_rows(named=True))
        bars = stacked_bars([{key: run[name] for name, key in keys.items()} for run in listed], mark_total=False)
        rows = [
            (
                Cell(
                    f"{run['run_id']}: {run['command']}",
                    tags=["partial"] * (run["status"] != "complete") + ["quick"] * bool(run["quick"]),
                    detail=text.moment(run["started_at"]),
                ),
                text.listing(run["indices"] or []),
                f"{run['set_aside'] + run['warned']} of {run['set_aside'] + run['warned'] + run['passed']}",
                text.number(run["findings"], 0),
                Cell(bar=bar),
            )
            for run, bar in zip(listed, bars, strict=True)
        ]
        columns = [
            Column("Run"),
            Column("Indices", "prose", on_phone=False),
            Column("Checks with findings", "number"),
            Column("Findings", "number", on_phone=False),
            Column("", "bar"),
        ]
        note = "Runs of different indices make different checks."
        table = Table(columns, rows, "Checks in each run", "From the latest", note, list(keys.values()))
        return Section("Trend over runs", [table], anchor="trend")


def _is_note(check: dict[str, Any]) -> bool:
    """A reader or a model raised it unasked, so nothing was expected or counted."""
    return (check["description"] or "").startswith("Nothing to report under")


def _heading(check: dict[str, Any]) -> str:
    if _is_note(check):
        return f"Notes: {text.words(check['check_name'].rsplit('.')[-1])}"
    return f"Expected: {check['description'] or check['check_name']}"


_TREND = f"""
    select
        run_id, command, status, quick, started_at, indices,
        count(*) filter (passed) as passed,
        count(*) filter (not passed and severity = 'warn') as warned,
        count(*) filter (not passed and severity != 'warn') as set_aside,
        coalesce(sum(failed), 0)::bigint as findings
    from marts.runs left join marts.quality_checks using (run_id)
    group by all
    order by run_id desc
    limit {_MOST_RUNS}
"""
