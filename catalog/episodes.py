"""Named stretches of time that checks, seasonal adjustment and estimators treat apart. Both ends are included."""

from datetime import date
from typing import NamedTuple


class Episode(NamedTuple):
    first: date
    last: date


SPRING_2020 = Episode(date(2020, 3, 1), date(2020, 6, 30))
"""The lockdowns and the first rebound."""
LOCKDOWN = Episode(SPRING_2020.first, date(2020, 5, 31))
"""The months in which most shops were shut."""
FIRST_PANDEMIC_YEAR = Episode(SPRING_2020.first, date(2021, 3, 31))
"""While regions shut and reopened at different times, which set their quarterly growth."""
PANDEMIC = Episode(date(2020, 3, 8), date(2021, 12, 31))
"""From the first week of layoffs until weekly series found their seasons again."""
SPREAD_OF_THE_CAR = Episode(date(1895, 1, 1), date(1925, 12, 31))
"""Registrations grew by 10 to 40 percent a year in boom and slump alike, as cars and registration laws spread."""
WAR_CONTROLS = Episode(date(1942, 1, 1), date(1950, 12, 31))
"""Cars and public works were held back through the wartime boom, and caught up in the slump after it."""
PANDEMIC_RELIEF = Episode(date(2020, 1, 1), date(2020, 12, 31))
"""The year in which federal payments made personal income jump while output fell."""
