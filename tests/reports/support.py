"""Small warehouses of made-up results, published without Prefect or an estimator."""

import re
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from html.parser import HTMLParser

import numpy as np
import polars as pl

from cyclescope.catalog.places import entity_name
from cyclescope.warehouse import loading, results, rows, tables
from cyclescope.warehouse.publish import building
from tests.warehouse.support import dates_from, feed

MARKUP = '<img src="x" onerror="alert(1)"><script>alert(2)</script>{{ 7 * 7 }}'
LAST_WEEK = date(2024, 12, 28)
STATES = {"CA": -2.0, "NV": -0.5, "TX": 1.5, "NY": 0.75, "US": 0.25}


@contextmanager
def publishing(home, simulated=False, **run):
    with building(home, simulated) as connection:
        run_id = loading.next_run_id(connection)
        jobs = feed([("CA", "2024-10-01", 10.0), ("CA", "2024-11-01", 11.0)], source=f"Bureau {MARKUP}")
        loading.load(connection, [jobs], run_id, LAST_WEEK)
        loading.select_known(connection, run_id, False, None)
        yield connection
        add(
            connection,
            "runs",
            [{"run_id": run_id, "started_at": datetime(2025, 1, 2, 3, 4), "command": "run"}],
            **{"status": "complete", "version": "0", "simulated": simulated, "as_of": home.as_of} | run,
        )
        tables.rebuild(connection, tables.in_layers("intermediate", "marts"))


def add(connection, mart, records, **labels):
    rows.append(connection, f"marts.{mart}", pl.DataFrame(records), **labels)


def add_index(connection, name, latest, *, level="state", frequency="weekly", periods=260, names=None, **changes):
    """`latest` gives each entity's last value. Jobs make three quarters of every value, and sales the rest."""
    described = {"title": f"The {level} index", "unit": "points", "level": level, "frequency": frequency}
    described |= {"estimator": frequency, "band_probability": 0.9}
    nation, quick = changes.pop("nation", "US"), changes.pop("quick", False)
    add(connection, "definitions", [described | {"method": name, "paper": "A paper"} | changes], index_name=name)
    days = pl.Series(dates_from("1900-01-01", 7000, frequency))
    days = days.filter(days <= LAST_WEEK).tail(periods)
    for number, (entity, last) in enumerate(latest.items()):
        own = {"index_name": name, "entity": entity}
        title = names[entity] if names else entity_name(level, entity)
        add(connection, "entities", [{"name": title, "is_nation": entity == nation}], **own)
        if last is None:
            results.mark_failed(connection, name, entity, f"{entity} has too few indicators.")
            continue
        values = last + np.sin(np.arange(len(days))[::-1] / (9 + number))
        add(connection, "indices", {"date": days, "value": values, "lower": values - 1, "upper": values + 1}, **own)
        for variable, category, share in (("jobs", "labor_market", 0.75), ("sales", "households", 0.25)):
            named = own | {"variable": variable, "category": category}
            add(connection, "contributions", {"date": days, "value": share * values}, **named)
            named["frequency"] = frequency
            add(connection, "indicators", {"date": days, "value": share * values}, **named)
            add(connection, "coverage", [{"status": "used", "first_date": days[0], "last_date": days[-1]}], **named)
        fit = {"status": "ok", "converged": True, "iterations": 9, "quick": quick, "run_id": 1}
        add(connection, "fits", [fit], **own)


def add_check(connection, name, messages=(), run_id=1, severity="warn", index=None, entity=None):
    check = {"layer": name.split(".")[-2], "severity": severity, "description": f"What {name} expects."}
    counts = {"passed": not messages, "checked": 100_000, "failed": len(messages)}
    add(connection, "quality_checks", [check | counts], run_id=run_id, check_name=name, index_name=index)
    findings = [{"finding_id": f"{name} {n}", "position": n, "message": text} for n, text in enumerate(messages, 1)]
    connection.execute("update intermediate.findings set is_open = false where check_name = ?", [name])
    runs = dict.fromkeys(("since_run_id", "first_run_id", "last_run_id"), run_id) | {"skipped_run_ids": []}
    labels = {"check_name": name, "entity": entity, "indices": [index], "is_open": True, **runs}
    rows.append(connection, "intermediate.findings", pl.DataFrame(findings), **labels)


def fill(connection):
    """Something for every kind of page, with markup in each place where a user's text can stand."""
    add_index(connection, "state_weekly", STATES | {"WY": None})
    results.mark_failed(connection, "state_weekly", "NV", "The sampler broke down.")
    add_index(connection, "sector_monthly", {"23": -1, "31-33": 1, "US": 0.1}, level="sector", frequency="monthly")
    names = {"../WA": f"West {MARKUP}", "by": "Bavaria", "BY": "W" * 80, "DE": "Germany"}
    latest = dict(zip(names, (-1, 1, 2, -3), strict=True))
    own = {"title": f"Own {MARKUP}", "unit": MARKUP, "paper": MARKUP, "method": "metro_monthly", "nation": "DE"}
    add_index(connection, "index", latest, level="region", frequency="monthly", names=names, **own)
    for mart in ("contributions", "coverage"):
        renaming = (
            f"update marts.{mart} set variable = $1, category = $1 where index_name = 'index' and variable = 'jobs'"
        )
        connection.execute(renaming, [MARKUP])
    add_weakness(connection, "state_weekly", STATES)
    add_nowcasts(connection)
    california = {"index_name": "state_weekly", "entity": "CA"}
    add(
        connection,
        "recessions",
        {"peak": [date(2020, 2, 1), date(2024, 6, 1)], "trough": [date(2020, 8, 1), None]},
        **california,
    )
    change = {"previous_run_id": 0, "previous_date": date(2024, 12, 21), "previous_value": -1.5, "value": -2.0}
    effects = {"cause": ["new_data", "re_estimation"], "variable": ["jobs", "model"], "effect": [-0.625, 0.125]}
    add(connection, "changes", effects, run_id=1, date=LAST_WEEK, **california, **change)
    loadings = pl.DataFrame({"entity": ["23"], "sample": ["all"], "factor": [1], "value": [0.4321]})
    results.replace_tables(connection, "sector_monthly", "analysis", {"marts.common_loadings": loadings})
    series = {"level": "state", "entity": "CA", "variable": "nonfarm_employment", "frequency": "monthly"}
    made = pl.DataFrame({"date": [date(2024, 1, 1)], "value": [1.0], "source": [MARKUP], "method": ["spliced+x13"]})
    rows.append(connection, "intermediate.harmonized_series", made, **series)
    splice = {"position": 1, "source": MARKUP, "method": "unlinked", "first_date": LAST_WEEK, "last_date": LAST_WEEK}
    add(connection, "splices", [splice], **series)
    add_check(connection, "staging.keys")
    add_check(connection, "staging.gaps", [f"A gap in {MARKUP}."])
    add_check(connection, "staging.typos", ["claims of CA is 987654 on 2024-01-06."], severity="set_aside", entity="CA")


def add_weakness(connection, index, entities):
    own = {"index_name": index}
    weeks = [LAST_WEEK + timedelta(weeks=n) for n in range(-99, 53)]
    value = np.append(np.linspace(0.1, 0.37, 100), np.linspace(0.37, 0.21, 52))
    bands = {"lower": value - 0.1, "upper": value + 0.1, "lower_70": value - 0.05, "upper_70": value + 0.05}
    ahead = [week > LAST_WEEK for week in weeks]
    add(connection, "weakness", {"date": weeks, "value": value, "is_forecast": ahead, **bands}, gdp_covered=0.4, **own)
    for part in ("Pacific", "Mountain"):
        add(
            connection,
            "weakness_parts",
            {"date": weeks[:100], "value": value[:100] / 2},
            split="division",
            part=part,
            **own,
        )
    for entity in entities:
        past = {"date": weeks[:100], "probability": value[:100], "contracting": value[:100] / 2}
        add(connection, "probabilities", past, entity=entity, **own)
        add(connection, "forecasts", {"date": weeks[100:], "value": value[100:]}, entity=entity, **own)
    effects = {"horizon": range(5), "date": weeks[:5], "effect": value[:5], "lower": value[:5] - 1, "upper": value[:5]}
    study = {"study": MARKUP, "treatment_sd": 2.0, "states": 4, "run_id": 1}
    for response in ("level", "cumulative"):
        add(connection, "local_projections", effects, response=response, **study, **own)


def add_nowcasts(connection):
    quarters = pl.Series(dates_from("2020-01-01", 12, "quarterly"))
    actual = np.cos(np.arange(12))
    for entity in ("23", "US"):
        own = {"index_name": "sector_monthly", "entity": entity}
        add(
            connection,
            "nowcasts",
            [{"target_date": date(2024, 10, 1), "value": 2.46, "lower": 1.1, "upper": 3.8}],
            **own,
        )
        record = {"target_date": quarters, "actual": actual, "forecast": actual + 0.3, "benchmark": actual - 0.5}
        add(connection, "backtests", record, horizon=0, horizon_label="Q(0)M3", vintages=False, **own)
        scores = {"horizon": [0, None], "horizon_label": ["Q(0)M3", "all"], "rmse_ratio": [0.61, 0.63]}
        add(connection, "backtest_scores", scores, period="all", against="benchmark", forecasts=12, **own)
        other = {"horizon_label": "all", "rmse_ratio": 1.2, "forecasts": 12}
        add(connection, "backtest_scores", [other], period="all", against="random_walk", **own)


class Document(HTMLParser):
    """A page's tags, links and visible text."""

    def __init__(self, path):
        super().__init__()
        self.tags, self._pieces = [], []
        self.html = path.read_text(encoding="utf-8")
        self.feed(re.sub(r"<style>.*?</style>", "", self.html, flags=re.DOTALL))
        self.text = " ".join(" ".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._pieces.append(data)

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.tags if attribute in attributes]


def page(home, name):
    return Document(home.report.with_name(f"{name}.html"))
