"""Finding values that jump away from their neighbours and straight back, as typing errors do."""

import numpy as np
import polars as pl

from cyclescope.catalog import measures
from cyclescope.catalog.calendars import PERIODS_PER_YEAR
from cyclescope.catalog.episodes import SPRING_2020

_FEWEST_VALUES = 12
_GROSS_FACTOR, _GROSS_SCORE = 5.0, 6.0
_SMOOTH_FACTOR, _SMOOTH_SCORE = 1.5, 40.0
_DOUBTFUL_FACTOR, _DOUBTFUL_SCORE = 3.0, 10.0
_FEWEST_PEERS = 3
_LARGEST_SHARED_FACTOR = 50.0  # beyond it, a whole period was left blank or given in another unit

PLAUSIBLE, DOUBTFUL, TYPO = 0, 1, 2


def rate_spikes(observations: pl.DataFrame, series: list[str]) -> pl.DataFrame:
    """Return the rows in order of series and date, with `spike` (PLAUSIBLE, DOUBTFUL or TYPO) and `neighbour`.

    A spike is one or two values on the same side of both flanks, while the flanks agree with each other.
    It is a TYPO if it is five times off, or half again in a very smooth series, and far beyond the
    series' usual change. It is only DOUBTFUL where a real event could explain it: in annual data (a failed
    harvest), in a lumpy variable, in spring 2020, at the series' end,
    if it happened a year before or after as well, or if most other entities moved likewise in that period.
    """
    rows = observations.sort(*series, "date")
    first = rows.select(pl.any_horizontal(pl.col(series).ne_missing(pl.col(series).shift()))).to_series().to_numpy()
    values, dates = rows["value"].to_numpy(), rows["date"].to_numpy()
    spike, neighbour = np.zeros(rows.height, np.int8), np.full(rows.height, np.nan)
    starts = np.flatnonzero(first)
    heads = rows.select("variable", "frequency")[starts].iter_rows()
    for start, stop, (variable, frequency) in zip(starts, [*starts[1:], rows.height], heads, strict=False):
        own = slice(start, stop)
        if stop - start >= _FEWEST_VALUES:
            spike[own], neighbour[own] = _rate(values[own], dates[own], PERIODS_PER_YEAR[frequency])
            if measures.variable(variable).lumpy:
                spike[own] = np.minimum(spike[own], DOUBTFUL)
    if (spike == TYPO).any():
        spike[_shared_typos(rows.with_columns(spike=spike, series=np.cumsum(first)))] = DOUBTFUL
    return rows.with_columns(spike=spike, neighbour=neighbour)


def _shared_typos(rows: pl.DataFrame) -> np.ndarray:
    """Find the rows rated TYPO on whose date the median entity moved at least half as far, in logarithms."""
    kind, is_typo, logs = ["level", "variable", "frequency"], pl.col("spike") == TYPO, pl.col("value").log()
    rows = rows.with_row_index("row").join(rows.filter(is_typo), on=kind, how="semi", maintain_order="left")
    # Two periods away, because a spike may be two values wide.
    move = logs - pl.mean_horizontal(logs.shift(2), logs.shift(-2))
    moves = rows.with_columns(move=move.over("series")).filter(pl.col("move").is_finite())
    moves = moves.join(moves.filter(is_typo), on=[*kind, "date"], how="semi")
    common, peers = pl.col("move").median().over(*kind, "date"), pl.col("entity").n_unique().over(*kind, "date")
    is_shared = (common / pl.col("move") >= 0.5) & (common.abs() < np.log(_LARGEST_SHARED_FACTOR))
    return moves.filter(is_typo & is_shared & (peers >= _FEWEST_PEERS))["row"].to_numpy()


def _rate(values: np.ndarray, dates: np.ndarray, per_year: int) -> tuple[np.ndarray, np.ndarray]:
    rating, neighbour = np.zeros(len(values), np.int8), np.concatenate([values[1:2], values[:-1]])
    if (values < 0).any() or (values == 0).mean() > 0.02:
        # No logarithm exists, so distances are in standard deviations and nothing is certain.
        spread = 1.4826 * np.median(np.abs(values - np.median(values)))
        rating[np.abs(_excursion(values)) > 25 * (spread or np.inf)] = DOUBTFUL
        return rating, neighbour
    logs = np.log(np.maximum(values, values[values > 0].min() / 10))
    changes = np.sort(np.abs(np.diff(logs)))
    if changes[-1] < np.log(_SMOOTH_FACTOR):
        return rating, neighbour
    # Rounded series often do not change at all, so the median alone could be zero.
    usual = max(1.4826 * changes[len(changes) // 2], changes[int(0.9 * (len(changes) - 1))] / 1.645, 1e-4)
    excursion = _excursion(logs)
    size = np.abs(excursion)

    def exceeds(factor: float, score: float) -> np.ndarray:
        return size >= max(np.log(factor), score * usual)

    gross = exceeds(_GROSS_FACTOR, _GROSS_SCORE) | exceeds(_SMOOTH_FACTOR, _SMOOTH_SCORE)
    rating[gross | exceeds(_DOUBTFUL_FACTOR, _DOUBTFUL_SCORE)] = DOUBTFUL
    for at in np.flatnonzero(gross).tolist():
        ordinary_time = per_year > 1 and not SPRING_2020.first <= dates[at].item() <= SPRING_2020.last
        if ordinary_time and 0 < at < len(values) - 1 and not _recurs(excursion, at, per_year):
            rating[at] = TYPO
    return rating, neighbour


def _excursion(x: np.ndarray) -> np.ndarray:
    """Measure the signed distance of each run of one or two values from its nearer flank, or from its only one."""
    found = np.zeros(len(x))
    found[0], found[-1] = x[0] - x[1], x[-1] - x[-2]
    # An end that agrees with the value beyond its neighbour is not the one that is off.
    found[0] *= abs(x[0] - x[2]) > abs(found[0]) / 2
    found[-1] *= abs(x[-1] - x[-3]) > abs(found[-1]) / 2
    for width in (1, 2):
        left, right = x[: -width - 1], x[width + 1 :]
        inner = [x[1 + k : len(x) - width + k] for k in range(width)]
        above = np.minimum.reduce(inner) - np.maximum(left, right)
        below = np.minimum(left, right) - np.maximum.reduce(inner)
        distance = np.maximum(above, 0) - np.maximum(below, 0)
        distance *= np.abs(left - right) < np.abs(distance) / 2
        for k in range(width):
            held = found[1 + k : len(x) - width + k]
            np.copyto(held, distance, where=np.abs(distance) > np.abs(held))
    return found


def _recurs(excursion: np.ndarray, at: int, per_year: int) -> bool:
    slack = 1 if per_year >= 52 else 0
    a_year_away = [at + side * per_year + k for side in (-1, 1) for k in range(-slack, slack + 1)]
    return any(excursion[i] / excursion[at] > 0.6 for i in a_year_away if 0 <= i < len(excursion))
