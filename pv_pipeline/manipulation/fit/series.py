"""What the fit is given: a daily index of output, and what is known of each day."""

from dataclasses import dataclass, replace

import numpy as np

from pv_pipeline.manipulation.arrays import Floats, Mask, median, robust_regression

DAYS_PER_WEATHER_TERM = 15


@dataclass(frozen=True)
class DailyIndex:
    """A value for each calendar day, NaN where there is none."""

    level: Floats  # logarithm of output over what the light should give
    doubt: Floats  # ranks the days by noise; the fit learns how much noise that means
    weather: Floats  # columns that may explain some of the level, each of order 1
    against_clear_sky: bool = False
    shows_dirt: bool = True  # daily totals with no sensor cannot tell a wash from a clearing sky
    rough_trend: Floats | None = None  # is in the level, and set aside while jumps are sought

    def without_weather(self) -> "DailyIndex":
        """Less what the weather explains. That is learned from one day to the next, which nothing
        slow can confound."""
        known = np.flatnonzero(np.isfinite(self.level))
        if known.size < DAYS_PER_WEATHER_TERM * self.weather.shape[1] or not self.weather.size:
            return self
        weather = np.nan_to_num(self.weather - np.nan_to_num(self.weather[known]).mean(axis=0))
        doubt = self.doubt[known]
        weights = (doubt[1:] + doubt[:-1] + 2 * median(doubt)) ** -0.5
        changes = np.diff(np.column_stack([weather, self.level])[known], axis=0) * weights[:, None]
        effects = robust_regression(changes[:, :-1], changes[:, -1])
        return replace(self, level=self.level - weather @ effects, weather=weather[:, :0])

    def __getitem__(self, days: slice) -> "DailyIndex":
        trend = None if self.rough_trend is None else self.rough_trend[days]
        arrays = {name: getattr(self, name)[days] for name in ("level", "doubt", "weather")}
        return replace(self, rough_trend=trend, **arrays)

    def with_trend(self, trend: Floats) -> "DailyIndex":
        return replace(self, level=self.level + trend, rough_trend=trend)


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
