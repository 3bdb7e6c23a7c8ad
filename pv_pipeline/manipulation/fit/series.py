"""What the fit is given: a daily index of output, and what is known of each day."""

from dataclasses import dataclass

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask


@dataclass(frozen=True)
class DailyIndex:
    """A value for each calendar day, NaN where there is none."""

    level: Floats  # logarithm of output over what the light should give
    doubt: Floats  # ranks the days by noise; the fit learns how much noise that means
    weather: Floats  # columns that may explain some of the level, each of order 1
    against_clear_sky: bool = False

    def __getitem__(self, days: slice) -> "DailyIndex":
        return DailyIndex(
            self.level[days], self.doubt[days], self.weather[days], self.against_clear_sky
        )


@dataclass(frozen=True)
class Diary:
    """The rain gauge and the maintenance log, for each calendar day."""

    rain_mm: Floats
    washed: Mask
    worked_on: Mask

    @classmethod
    def blank(cls, days: int) -> "Diary":
        return cls(np.full(days, np.nan), np.zeros(days, bool), np.zeros(days, bool))

    def __getitem__(self, days: slice) -> "Diary":
        return Diary(self.rain_mm[days], self.washed[days], self.worked_on[days])
