"""The metros' recessions side by side: agreement with the nation, total depth, and the share in recession."""

import numpy as np
import polars as pl

from cyclescope.models.cycles.phases import agreement, in_recession_rows, nber_recession


def compare_cycles(indices: pl.DataFrame, recessions: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of marts.metro_phases and marts.metro_recession_shares."""
    phases, months = [], []
    for (entity,), rows in indices.sort("entity", "date").partition_by("entity", as_dict=True).items():
        dates, own = rows["date"].to_numpy(), recessions.filter(pl.col("entity") == entity)
        contracting = in_recession_rows(own, dates)
        counts = agreement(contracting, nber_recession(dates, "monthly"))
        phases.append(
            {
                "entity": entity,
                "both_expansion": counts.both_expansion,
                "both_recession": counts.both_recession,
                "nation_expansion_metro_recession": counts.entity_only_recession,
                "nation_recession_metro_expansion": counts.nation_only_recession,
                "match_percent": 100 * counts.match_rate,
                "recessions": own.height,
                "total_depth": float(np.abs(rows["value"].to_numpy()[contracting].sum()) / 12),
            }
        )
        months.append(pl.DataFrame({"date": dates, "contracting": contracting}))
    shares = (
        pl.concat(months)
        .group_by("date")
        .agg(metros=pl.len(), metros_in_recession=pl.col("contracting").sum(), share=pl.col("contracting").mean())
    )
    return pl.DataFrame(phases), shares.sort("date")
