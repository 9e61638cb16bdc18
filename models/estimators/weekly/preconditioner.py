"""A matrix near the factor's precision that is quick to solve with. It sets the number of steps, not the draw.

Monthly and quarterly series enter as a band M = L D L'. No band can stand in for a precise annual series, which
pins a year's mean and nothing within it, so each year adds a term of rank one:

    M + Σⱼ wⱼ aⱼaⱼ' = L (D + Σⱼ wⱼ pⱼpⱼ') L',   pⱼ = L⁻¹aⱼ,   aⱼ the mean over year j

Each pⱼ dies away and is cut after four years, which makes Woodbury's small matrix a band too.
"""

import math

from cyclescope.models.estimators.weekly.compiled import part
from cyclescope.models.estimators.weekly.low_frequency_filter import whiten
from cyclescope.models.estimators.weekly.structures import (
    ORDER,
    YEARS_REACHED,
    Blocks,
    Filter,
    Floats,
    LowFrequencySeries,
    Years,
)
from cyclescope.models.kernels.banded import factorize, solve, solve_lower, solve_upper
from cyclescope.models.kernels.compiled import fast_kernel
from cyclescope.models.kernels.simd import load, store, total

_CHANGE_WEIGHT = 0.02  # of four-week changes in the band


@part
def prepare(
    blocks: Blocks, low_frequency: LowFrequencySeries, filter_: Filter, lanes: Floats, years: Years, band: Floats
) -> bool:
    """Add the low-frequency series to the band and to `years`, and factorize both.

    The band acts on the level as they do on a constant, and on four-week changes as they do on means that
    alternate in sign.
    """
    first, length = blocks.first, blocks.length
    for year in range(len(years.weights)):
        years.weights[year] = 0.0
    for group in range(len(low_frequency.loadings)):
        loadings = load(low_frequency.loadings, group)
        start, stop = blocks.bounds[group], blocks.bounds[group + 1]
        for block in range(start, stop):
            store(lanes, (0, block), loadings)
            store(lanes, (1, block), loadings * (1.0 - 2.0 * (block % 2)))
        for probe in range(2):
            whiten(blocks, filter_, group, lanes[probe])
        for block in range(start, stop):
            flat, alternating = load(lanes, (0, block)), load(lanes, (1, block))
            on_flat, on_alternating = total(flat * flat), total(alternating * alternating)
            if group >= years.first_group:
                years.weights[block - start] += 0.5 * (on_flat + on_alternating)
                continue
            level, change = on_flat / length[block], _CHANGE_WEIGHT * max(on_alternating - on_flat, 0.0)
            for t in range(first[block], first[block] + length[block]):
                band[0, t] += level
                if t >= ORDER:
                    band[0, t] += change
                    band[0, t - ORDER] += change
                    band[ORDER, t] -= change
    return factorize(band) and (len(years.weights) == 0 or _factorize_years(band, years))


@fast_kernel
def _factorize_years(root: Floats, years: Years) -> bool:
    """Fill `columns` with the p, and `coupling` with the factor of I + √w P'D⁻¹P √w."""
    edges, columns, count = years.edges, years.columns, len(years.weights)
    columns[:] = 0.0
    for year in range(count):
        columns[year % YEARS_REACHED, edges[year] : edges[year + 1]] = 1.0 / (edges[year + 1] - edges[year])
        years.weights[year] = math.sqrt(years.weights[year])
    for row in range(YEARS_REACHED):
        solve_lower(root, columns[row])
    for year in range(count):
        for lag in range(min(year + 1, YEARS_REACHED)):
            shared = _overlap(root, years, year, columns[(year - lag) % YEARS_REACHED], _end(years, year - lag))
            years.coupling[lag, year] = (lag == 0) + years.weights[year - lag] * shared
    return factorize(years.coupling)


@fast_kernel
def precondition(root: Floats, years: Years, x: Floats) -> None:
    """Overwrite x with the matrix's inverse times x."""
    solve_lower(root, x)
    right_sides = years.right_sides
    for year in range(len(right_sides)):
        right_sides[year] = _overlap(root, years, year, x, _end(years, year))
    solve(years.coupling, right_sides)
    for year in range(len(right_sides)):
        weeks, right_side = slice(years.edges[year], _end(years, year)), years.weights[year] * right_sides[year]
        column, target = years.columns[year % YEARS_REACHED][weeks], x[weeks]
        for t in range(len(target)):
            target[t] -= right_side * column[t]
    solve_upper(root, x)


@fast_kernel
def _end(years: Years, year: int) -> int:
    """The week at which the year's p is cut."""
    return int(years.edges[min(year + YEARS_REACHED, len(years.weights))])


@fast_kernel
def _overlap(root: Floats, years: Years, year: int, x: Floats, stop: int) -> float:
    """√w p'D⁻¹x for the year, over the weeks before `stop`."""
    weeks = slice(years.edges[year], stop)
    column, inverse, own = years.columns[year % YEARS_REACHED][weeks], root[0][weeks], x[weeks]
    summed = 0.0
    for t in range(len(own)):
        summed += column[t] * inverse[t] * own[t]
    return years.weights[year] * summed
