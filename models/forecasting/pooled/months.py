"""What temporal disaggregation needs: every quarter of every entity, and a monthly guide."""

import numpy as np

from cyclescope.models.core.panel import Floats


def backcast(levels: Floats, guide: Floats, annual: Floats, first: int) -> Floats:
    """Fill the quarters before each column's first, so that its first year has growth over a year.

    They follow the guide, and the level's ratio to it has a constant slope: the one that meets the growth of
    `annual` (years in their first quarter's row) into the first whole year, or else its later mean.
    """
    filled, rows = levels.copy(), np.arange(len(levels))
    paths = guide.reshape(-1, 3, guide.shape[1]).mean(axis=1)
    for column, path, years in zip(filled.T, paths.T, annual.T, strict=True):
        if np.isnan(column).all():
            column[:] = np.exp(path)  # a placeholder that is never published
            continue
        start = int(np.argmax(~np.isnan(column)))
        ratios, year = np.log(column) - path, start - (first + start) % 4
        slope = (ratios[-1] - ratios[start]) / max(len(rows) - 1 - start, 1)
        if year == start >= 4 and (earlier := column[year : year + 4].mean() * years[year - 4] / years[year]) > 0:
            # The year's middle lies two and a half quarters before the next one's first quarter.
            slope = (ratios[start] - np.log(earlier) + path[year - 4 : year].mean()) / 2.5
        column[:start] = np.exp(path + ratios[start] + slope * (rows - start).clip(-4))[:start]
    return filled
