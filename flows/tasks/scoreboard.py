"""A backtest's scores on the terminal and in the Prefect UI."""

import polars as pl
from prefect.artifacts import create_markdown_artifact
from rich import box
from rich.table import Table

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.places import NATION
from cyclescope.catalog.wording import Wording, wording_of
from cyclescope.flows.tasks.artifacts import heading, markdown_table
from cyclescope.flows.tasks.plan import Plan
from cyclescope.flows.tasks.terminal import console
from cyclescope.models.forecasting.contract import Loss
from cyclescope.models.forecasting.scores import ALL

_SIGNIFICANT = 0.05

Lines = list[list[str]]
"""A table's header, then its rows."""


def show(definition: IndexDefinition, loss: Loss, scores: pl.DataFrame, plan: Plan) -> None:
    measure = "rmse" if loss == "squared" else "mae"
    scores = scores.with_columns(ratio=f"{measure}_ratio")
    parts = scores.filter(pl.col("entity") != NATION)
    averaged = scores if parts.is_empty() else parts
    count = averaged["entity"].n_unique()
    over = f", mean of {count} {definition.level}s" if count > 1 else f", {averaged['entity'][0]}"
    benchmark = wording_of(definition).benchmark
    rival = "the AR(1)'s" if benchmark == Wording().benchmark else f"that of {benchmark}"
    rival += f" (for {definition.nation}, an AR(1))" * (definition.estimator == "pooled")
    boards = {
        f"{measure.upper()} over {rival}, all targets; * differs at 5% (Diebold-Mariano)": _by_entity(scores),
        f"{measure.upper()} over each benchmark's and coverage, all horizons{over}": _by_period(averaged),
    }
    _publish(definition, boards, plan)


def show_track_record(definition: IndexDefinition, revisions: pl.DataFrame, scores: pl.DataFrame, plan: Plan) -> None:
    """From marts.revision_scores and marts.forecast_scores: of all entities together, or else of the nation."""
    is_whole = pl.col("entity").is_null() | (pl.col("entity").null_count() == 0)
    revisions, scores = revisions.filter(is_whole), scores.filter(is_whole)
    measures = ["median_revision", "mean_absolute_revision", "coverage", "median_width"]
    boards = {
        "First readings less final ones": [
            ["Weeks of", "Median", "Mean absolute", "Inside the band", "Band's width"],
            *([period, *map(_number, row)] for period, *row in revisions.sort("period")["period", *measures].rows()),
        ],
        "Forecasts' RMSE over that of no change, without 2020 and 2021": [
            ["Forecast of", "Weeks ahead", "Ratio"],
            *([m, str(h), _number(r)] for m, h, r in scores["measure", "horizon", "rmse_ratio"].sort(pl.all()).rows()),
        ],
    }
    _publish(definition, {title: lines for title, lines in boards.items() if lines[1:]}, plan)


def _publish(definition: IndexDefinition, boards: dict[str, Lines], plan: Plan) -> None:
    for title, (header, *lines) in boards.items():
        table = Table(*header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for line in lines:
            table.add_row(*line)
        console.print(f"\n{title}{' (SIMULATED data)' * plan.sample}", style="bold")
        console.print(table)
    text = (f"{title}\n\n{markdown_table(header, lines)}" for title, (header, *lines) in boards.items())
    key = f"backtest-{definition.name.replace('_', '-')}"
    create_markdown_artifact(
        "\n\n".join([heading(f"Backtest of {definition.name}", plan.sample, plan.quick), *text]), key=key
    )


def _by_entity(scores: pl.DataFrame) -> Lines:
    rows = scores.filter(period=ALL, against="benchmark").sort("horizon", descending=True, nulls_last=True)
    labels = rows["horizon_label"].unique(maintain_order=True).to_list()
    cells = {
        (entity, label): _number(ratio) + "*" * (p_value is not None and p_value < _SIGNIFICANT)
        for entity, label, ratio, p_value in rows.select("entity", "horizon_label", "ratio", "dm_p_value").iter_rows()
    }
    entities = rows["entity"].unique().sort()
    # Two lines for each label, so that eight horizons fit in 80 columns.
    header = ["", *(label.replace(")", ")\n").replace(" weeks", "\nweeks") for label in labels)]
    return [header, *([entity, *(cells.get((entity, label), "") for label in labels)] for entity in entities)]


def _by_period(scores: pl.DataFrame) -> Lines:
    means = (
        scores.filter(horizon_label=ALL)
        .group_by("period", "against")
        .agg(pl.col("ratio", "coverage", "coverage_70").mean(), pl.col("forecasts").sum())
        .filter((pl.col("period") == ALL) | (pl.col("forecasts") < pl.col("forecasts").max().over("against")))
        .drop("forecasts")
        .sort(pl.col("period") != ALL, "period", "against")
    )
    lines = ([period, against, *map(_number, numbers)] for period, against, *numbers in means.iter_rows())
    return [["Targets", "Against", "Ratio", "In 90% interval", "In 70% interval"], *lines]


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:.2f}"
