"""Small plants whose every value is known, as channels."""

from datetime import UTC, datetime

import numpy as np
import polars as pl

from pv_pipeline.manipulation.quality.clean import clean
from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import Channel

START_S = int(datetime(2021, 6, 1, tzinfo=UTC).timestamp())
DAY = 96  # rows, at the default step
NOON = 48


def sunlight(days=30, step_s=900, seed=0, cloud=0.5):
    """Irradiance in W/m²: sun from 06:00 to 18:00 UTC, days of varied cloud, 1 % noise."""
    rng = np.random.default_rng(seed)
    per_day = 86400 // step_s
    hour = (np.arange(days * per_day) % per_day + 0.5) * step_s / 3600
    sky = np.repeat(1 - cloud * rng.random(days) ** 2, per_day)
    curve = np.sin((hour - 6) * np.pi / 12).clip(0)
    return 1000 * curve * sky * (1 + 0.01 * rng.standard_normal(hour.size))


def channel(signal, values, step_s=900, device=None, keep=None, start_s=START_S):
    values = np.asarray(values, dtype=float)
    lengths = np.broadcast_to(step_s, values.shape)
    starts = start_s + np.cumsum(lengths) - lengths
    frame = pl.DataFrame(
        {
            "timestamp": pl.Series(starts.astype(np.int64) * 10**6).cast(pl.Datetime("us", "UTC")),
            "interval_s": lengths.astype(np.int32),
            "value": pl.Series(values, nan_to_null=True),
        }
    )
    return Channel(signal, device, frame if keep is None else frame.filter(keep))


def power(values, **options):
    return channel("ac_power_kw", values, **options)


def cleaned(*channels, **plant):
    return clean(channels, Plant("test", **plant))


def flagged(telemetry, flag, signal="ac_power_kw"):
    return (telemetry.frame[f"{signal}_flag"] == flag).arg_true().to_list()


def count(telemetry, check, signal="ac_power_kw"):
    return next(c for c in telemetry.counts if (c.check_name, c.signal) == (check, signal))
