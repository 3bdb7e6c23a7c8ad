"""RdTools' sensor analysis of one telemetry file, as its documentation recommends it."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import rdtools

from pv_pipeline.plant import Plant
from pv_pipeline.telemetry import MISSING_CODES

SIGNALS = ["ac_power_kw", "poa_wm2", "module_temp_c"]


@dataclass(frozen=True)
class PeerRate:
    """A loss in %/yr with its 95 % interval."""

    rd: float
    low: float
    high: float


def rdtools_rate(file: Path, plant: Plant) -> PeerRate:
    """Read a simulated plant's CSV or Parquet file, and run the year-on-year analysis.

    RdTools gets what a careful user would give it: one row a stamp on a regular index, missing
    codes blanked, the rated power and the nameplate gamma. Its filters keep their defaults.
    """
    if plant.dc_kw is None or plant.gamma_pct_per_c is None:
        raise ValueError(f"{plant.plant_id}: RdTools needs dc_kw and gamma_pct_per_c")
    frame = _read(file, plant.zone)
    np.random.seed(0)  # noqa: NPY002 - RdTools bootstraps from numpy's global state
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        analysis = rdtools.TrendAnalysis(
            frame["ac_power_kw"] * 1000,
            poa_global=frame["poa_wm2"],
            temperature_cell=frame["module_temp_c"],
            gamma_pdc=plant.gamma_pct_per_c / 100,
            power_dc_rated=plant.dc_kw * 1000,
        )
        analysis.sensor_analysis(yoy_kwargs={"confidence_level": 95})
    result = analysis.results["sensor"]["yoy_degradation"]
    lowest_gain, highest_gain = result["rd_confidence_interval"]
    return PeerRate(-float(result["p50_rd"]), -float(highest_gain), -float(lowest_gain))


def _read(file: Path, zone: str) -> pd.DataFrame:
    columns = ["timestamp", *SIGNALS]
    if file.suffix == ".parquet":
        frame = pd.read_parquet(file, columns=columns)
    else:
        frame = pd.read_csv(file, usecols=columns, parse_dates=["timestamp"])
    frame = frame.drop_duplicates("timestamp").set_index("timestamp").sort_index()
    frame.index = frame.index.as_unit("ns").tz_localize(zone)
    return frame.mask(frame.isin(MISSING_CODES)).asfreq(frame.index.diff().median())
