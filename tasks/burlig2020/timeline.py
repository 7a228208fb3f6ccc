"""The dates of the ban on travel out of Mumbai, and of the study."""

from datetime import date

FIRST_DAY = date(2020, 3, 2)
LAST_DAY = date(2020, 9, 30)
BAN_START = date(2020, 3, 25)
END_OF_JUNE = date(2020, 6, 30)

# The editions date the last release a day apart.
RELEASES_2020 = {1: date(2020, 5, 8), 2: date(2020, 6, 5), 3: date(2020, 8, 19)}
RELEASES_2021 = {1: date(2020, 5, 8), 2: date(2020, 6, 5), 3: date(2020, 8, 20)}

WINDOW_DAYS = 30
"""The 2021 edition's event studies reach this far to each side of a release."""
