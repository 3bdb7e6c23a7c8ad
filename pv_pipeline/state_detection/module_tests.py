"""Module tests brought to standard conditions: 1000 W/m² and 25 °C."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables

STANDARD_WM2 = 1000.0
STANDARD_C = 25.0
# Typical datasheet values in %/°C, for crystalline silicon and for thin film.
GAMMA_PCT_PER_C, THIN_FILM_GAMMA_PCT_PER_C = -0.40, -0.28
BETA_PCT_PER_C, THIN_FILM_BETA_PCT_PER_C = -0.32, -0.28
# A cell's thermal voltage times its ideality, over its Voc.
VOC_PER_LOG_IRRADIANCE = 0.045
# Outside these, a test is too far from standard conditions to correct, or mistyped.
IRRADIANCE_RANGE_WM2 = (200.0, 1500.0)
TEMPERATURE_RANGE_C = (-40.0, 100.0)
# A module that gains this much across a repowering is a new one under the old name.
REPLACED_GAIN = 1.02
UNNAMED = "unnamed"


@dataclass(frozen=True)
class ModuleRecord:
    """One module's tests, one a day, in order. NaN where a test lacks the reading."""

    module_id: str
    dates: np.ndarray
    pmax_w: np.ndarray
    voc_v: np.ndarray
    warning_w: float | None
    end_of_life_w: float | None
    tests_left_out: int
    has_unusable_threshold: bool = False


def last_repowering(tables: Tables) -> date | None:
    tickets = tables["tickets"]
    if tickets.is_empty():
        return None
    starts = tickets["start"].filter(tickets["type"] == "repowering").drop_nulls().sort()
    return None if starts.is_empty() else starts[-1].date()


def module_records(plant: Plant, tables: Tables) -> list[ModuleRecord]:
    """The plant's tested modules, by name. A repowering ends the record of those it replaced."""
    tests = tables["module_tests"]
    if tests.is_empty():
        return []
    repowered = last_repowering(tables)
    records = []
    for (module_id,), rows in _daily(plant, tests).group_by("module_id", maintain_order=True):
        current = _since_replacement(rows, repowered)
        if current.is_empty():
            continue
        dated = current.drop_nulls("date")
        records.append(
            ModuleRecord(
                module_id=module_id,
                dates=dated["date"].to_numpy(),
                pmax_w=dated["pmax_w"].to_numpy(),
                voc_v=dated["voc_v"].to_numpy(),
                warning_w=current["warning_w"].drop_nulls().last(),  # type: ignore[arg-type]
                end_of_life_w=current["end_of_life_w"].drop_nulls().last(),  # type: ignore[arg-type]
                tests_left_out=int(current["left_out"].sum()),
                has_unusable_threshold=current["unusable_threshold"].any(),
            )
        )
    return records


def _daily(plant: Plant, tests: pl.DataFrame) -> pl.DataFrame:
    """Corrected readings, with those of one module and day merged into their median."""
    thin = plant.technology == "thin-film"
    gamma, beta = plant.gamma_pct_per_c, plant.beta_voc_pct_per_c
    if gamma is None:
        gamma = THIN_FILM_GAMMA_PCT_PER_C if thin else GAMMA_PCT_PER_C
    if beta is None:
        beta = THIN_FILM_BETA_PCT_PER_C if thin else BETA_PCT_PER_C
    light = pl.col("irradiance_wm2").fill_null(STANDARD_WM2)
    warmth = pl.col("module_temp_c").fill_null(STANDARD_C)
    usable = light.is_between(*IRRADIANCE_RANGE_WM2) & warmth.is_between(*TEMPERATURE_RANGE_C)
    suns, rise = light / STANDARD_WM2, warmth - STANDARD_C
    pmax = pl.col("pmax_w") / (suns * (1 + gamma / 100 * rise))
    voc = pl.col("voc_v") / (1 + beta / 100 * rise + VOC_PER_LOG_IRRADIANCE * suns.log())
    return (
        tests.lazy()
        .select(
            pl.col("module_id").fill_null(UNNAMED),
            "date",
            pl.when(usable & pmax.is_finite() & (pmax >= 0)).then(pmax.round(4)).alias("pmax_w"),
            pl.when(usable & voc.is_finite() & (voc > 0)).then(voc).alias("voc_v"),
            *(pl.when(pl.col(name) > 0).then(name) for name in ("warning_w", "end_of_life_w")),
            unusable_threshold=pl.any_horizontal(pl.col("warning_w", "end_of_life_w") <= 0),
        )
        .group_by("module_id", "date")
        .agg(
            pl.col("pmax_w", "voc_v", "warning_w", "end_of_life_w").median(),
            pl.col("unusable_threshold").any(),
            left_out=(pl.col("pmax_w").is_null() | pl.col("date").is_null()).sum(),
        )
        .sort("module_id", "date")
        .collect()
    )


def _since_replacement(rows: pl.DataFrame, repowered: date | None) -> pl.DataFrame:
    if repowered is None:
        return rows
    after = rows.filter(pl.col("date") >= repowered)
    old = rows.filter(pl.col("date") < repowered)["pmax_w"].drop_nulls().to_numpy()[-3:]
    new = after["pmax_w"].drop_nulls().to_numpy()[:3]
    # Tested before and after at about the same power: the repowering left this one in place.
    kept = len(old) and len(new) and np.median(new) < REPLACED_GAIN * np.median(old)
    return rows if kept else after
