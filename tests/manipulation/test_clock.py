from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import cache

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pv_pipeline.acquisition.combine import combine
from pv_pipeline.acquisition.files import list_files
from pv_pipeline.acquisition.fleet_toml import read_settings
from pv_pipeline.acquisition.plants import read_plants
from pv_pipeline.acquisition.sources import read_sources
from pv_pipeline.manipulation.clock import correct_clocks
from pv_pipeline.plant import Plant
from pv_pipeline.settings import Settings
from pv_pipeline.simulation.export import to_sources, write_telemetry
from pv_pipeline.simulation.scenario import POWER_ONLY, ClockFault, Outage, Scenario, Span
from pv_pipeline.simulation.simulate import simulate
from pv_pipeline.telemetry import Channel, Source

YEAR = Scenario(start=date(2019, 1, 1), years=1.0, signals=("poa_wm2", "module_temp_c"))
STAMP = pl.col("timestamp")


def record(**changes):
    simulated = simulate(replace(YEAR, **changes), seed=3)
    return to_sources(simulated), simulated.plant


@cache
def sound():
    return record()


def edited(source, edit, signal=None, name=None):
    channels = tuple(
        replace(c, frame=edit(c.frame)) if signal in (None, c.signal) else c
        for c in source.channels
    )
    return replace(source, channels=channels, file=name or source.file)


def later(source, signal=None, **by):
    return edited(source, lambda frame: frame.with_columns(STAMP + timedelta(**by)), signal)


def month_of(source, month, extra_days=0):
    first = datetime(2019, month, 1, 5, tzinfo=UTC)
    stop = (first + timedelta(days=32)).replace(day=1) + timedelta(days=extra_days)
    rows = STAMP.is_between(first, stop, closed="left")
    return edited(source, lambda frame: frame.filter(rows), name=f"{month:02}.csv")


def lit_rows(sources, signal="ac_power_kw"):
    frames = [c.frame for source in sources for c in source.channels if c.signal == signal]
    return set(pl.concat(frames).filter(pl.col("value") > 0).select("timestamp", "value").rows())


def unlocated(plant):
    return replace(plant, latitude=None, longitude=None)


@pytest.mark.parametrize("hours", [-11, -5, -1, 1, 2, 8])
def test_a_clock_hours_off_is_set_right(hours):
    (source,), plant = sound()
    corrected, events = correct_clocks([later(source, hours=hours)], plant)
    for fixed, right in zip(corrected[0].channels, source.channels, strict=True):
        assert fixed.frame.equals(right.frame)
    assert events.select("kind", "end_date").rows() == [("clock_shift", None)]
    assert f"{abs(hours)} h {'ahead' if hours > 0 else 'behind'}" in events["detail"][0]


@pytest.mark.parametrize("step_minutes", [15, 60])
@pytest.mark.parametrize("located", [True, False])
def test_daylight_saving_in_one_file_leaves_the_other_alone(step_minutes, located):
    fault = ClockFault(0, daylight_saving=True, power_only=True)
    sources, plant = record(clock=fault, step_minutes=step_minutes)
    corrected, events = correct_clocks(sources, plant if located else unlocated(plant))
    assert lit_rows(corrected) == lit_rows(record(step_minutes=step_minutes)[0])
    assert corrected[1] is sources[1]
    assert events.select("start_date", "end_date").rows() == [
        (date(2019, 3, 10), date(2019, 11, 2))
    ]
    assert "power.csv" in events["detail"][0]
    assert "follows daylight saving" in events["detail"][0]


def test_a_fixed_clock_under_a_zone_with_daylight_saving_is_set_right():
    (source,), plant = sound()
    wall_clock = STAMP.dt.convert_time_zone(plant.zone).dt.replace_time_zone(None)
    as_read = wall_clock.dt.replace_time_zone(
        "America/New_York", ambiguous="earliest", non_existent="null"
    ).dt.convert_time_zone("UTC")
    misread = edited(source, lambda f: f.with_columns(as_read).drop_nulls().sort("timestamp"))
    for known in (plant, unlocated(plant)):
        corrected, events = correct_clocks([misread], replace(known, timezone="America/New_York"))
        assert lit_rows(corrected) == lit_rows([source])
        assert "ignores daylight saving" in events["detail"].item()


def test_daylight_saving_is_dated_across_monthly_files():
    (source,), plant = record(clock=ClockFault(0, daylight_saving=True))
    corrected, events = correct_clocks([month_of(source, m) for m in range(12, 0, -1)], plant)
    assert lit_rows(corrected) == lit_rows(sound()[0])
    assert "of 03.csv; 04.csv; 05.csv; ... are" in events["detail"].item()


@pytest.mark.parametrize("overlap_days", [0, 1, 10])
@pytest.mark.parametrize("hours", [1, -7])
def test_one_wrong_month_among_right_ones(overlap_days, hours):
    (source,), plant = sound()
    months = [month_of(source, month, overlap_days) for month in range(1, 13)]
    months[5] = later(months[5], hours=hours)
    corrected, events = correct_clocks(months, plant)
    assert lit_rows(corrected) == lit_rows([source])
    assert "of 06.csv are" in events["detail"].item()


def test_a_lone_month_is_judged_against_the_sun():
    (source,), plant = sound()
    june = month_of(source, 6)
    corrected, _ = correct_clocks([later(june, hours=-1)], plant)
    assert lit_rows(corrected) == lit_rows([june])


def test_a_wrong_copy_of_a_right_file_is_moved_onto_it():
    (source,), plant = sound()
    copy = replace(later(source, hours=5), file="copy.csv")
    corrected, events = correct_clocks([source, copy], plant)
    assert lit_rows(corrected) == lit_rows([source])
    assert "copy.csv" in events["detail"].item()


def test_power_on_another_clock_than_the_weather_beside_it():
    (source,), plant = sound()
    corrected, events = correct_clocks([later(source, "ac_power_kw", hours=1)], plant)
    assert lit_rows(corrected) == lit_rows([source])
    assert lit_rows(corrected, "poa_wm2") == lit_rows([source], "poa_wm2")
    assert events["signal"].to_list() == ["ac_power_kw"]


def test_utc_stamps_in_a_half_hour_zone():
    (source,), plant = sound()
    in_india = later(source, hours=-10.5)
    india = replace(plant, timezone="Asia/Kolkata", longitude=plant.longitude + 10.5 * 15)
    corrected, _ = correct_clocks([later(in_india, hours=-5.5)], india)
    assert lit_rows(corrected) == lit_rows([in_india])


def test_a_shift_is_found_with_the_nights_left_out():
    (source,), plant = record(signals=POWER_ONLY)
    days_only = edited(source, lambda frame: frame.filter(pl.col("value") > 0))
    corrected, _ = correct_clocks([later(days_only, hours=1)], plant)
    assert lit_rows(corrected) == lit_rows([source])


@pytest.mark.parametrize(
    "changes",
    [
        {"azimuth_deg": 90, "tilt_deg": 60},
        {"azimuth_deg": 270, "tilt_deg": 60, "step_minutes": 60},
        {"azimuth_deg": 90, "tilt_deg": 60, "site": "sand_point"},
        {"tracking": "single_axis"},
        {"bad_values": True, "snow": (Span(20, 12),)},
        {"outages": tuple(Outage(day, 0.42) for day in range(100, 160))},
    ],
)
def test_a_sound_clock_is_left_alone(changes):
    sources, plant = record(signals=POWER_ONLY, **changes)
    corrected, events = correct_clocks(sources, plant)
    assert corrected[0] is sources[0]
    assert events.is_empty()


def test_a_mountain_in_the_east_is_no_clock_fault():
    (source,), plant = record(signals=POWER_ONLY)
    since_dawn = (pl.col("value") > 0).cum_sum().over((STAMP - timedelta(hours=5)).dt.date())
    shaded = edited(source, lambda frame: frame.with_columns(pl.col("value") * (since_dawn > 8)))
    assert correct_clocks([shaded], plant)[1].is_empty()


@pytest.mark.parametrize("minutes", [-30, 30])
@pytest.mark.parametrize("site", ["greensboro", "sand_point"])
def test_hours_stamped_in_their_middle_are_no_clock_fault(minutes, site):
    (source,), plant = record(step_minutes=60, site=site)
    for known in (plant, unlocated(plant)):
        assert correct_clocks([later(source, minutes=minutes)], known)[1].is_empty()


@pytest.mark.parametrize("azimuth_deg", [180, 270])
def test_a_change_to_mid_hour_stamps_is_no_clock_fault(azimuth_deg):
    (source,), plant = record(step_minutes=60, years=2, azimuth_deg=azimuth_deg, tilt_deg=45)
    moved = pl.when(STAMP.dt.year() > 2019).then(STAMP + timedelta(minutes=30)).otherwise(STAMP)
    changed = edited(source, lambda frame: frame.with_columns(moved))
    assert correct_clocks([changed], plant)[1].is_empty()


@given(
    values=st.lists(st.none() | st.sampled_from([0.0, -9999.0, 1.0, 500.0, 1e12]), max_size=300),
    step_s=st.sampled_from([60, 900, 3600, 86_400]),
    latitude=st.none() | st.floats(-90, 90),
)
def test_any_readings_keep_their_rows_and_their_order(values, step_s, latitude):
    start = datetime(2020, 1, 1, tzinfo=UTC)
    stamps = [start + timedelta(seconds=step_s * row) for row in range(len(values))]
    frame = pl.DataFrame(
        {"timestamp": stamps, "interval_s": [step_s] * len(values), "value": values},
        schema={"timestamp": pl.Datetime("us", "UTC"), "interval_s": pl.Int32, "value": pl.Float64},
    )
    source = Source("a.csv", (Channel("ac_power_kw", None, frame),))
    plant = Plant("p", latitude=latitude, longitude=None if latitude is None else 10.0)
    moved = correct_clocks([source], plant)[0][0].channels[0].frame
    assert moved["timestamp"].is_sorted()
    assert moved["value"].sort().equals(frame["value"].sort())


@pytest.mark.parametrize("hours", [-7, -1, 1, 5])
@pytest.mark.parametrize(("every", "wrong"), [("1mo", 5), ("1w", 20)])
def test_one_wrong_export_read_from_disk(tmp_path, hours, every, wrong):
    simulated = simulate(YEAR, seed=3)
    period = STAMP.dt.convert_time_zone(simulated.plant.zone).dt.truncate(every)
    by_period = simulated.files["telemetry"].group_by(period.alias("period"), maintain_order=True)
    exports = [frame.select(simulated.files["telemetry"].columns) for _, frame in by_period]
    exports[wrong] = exports[wrong].with_columns(STAMP + timedelta(hours=hours))
    write_telemetry(tmp_path, replace(simulated, files=dict(enumerate(exports))))
    sources = read_sources(tmp_path, list_files(tmp_path), simulated.plant, Settings())
    corrected, events = correct_clocks(sources, simulated.plant)
    assert lit_rows([Source("all", tuple(combine(corrected)[0]))]) == lit_rows(sound()[0])
    assert events.height == 1


def real_events(data, plant_id, files=None):
    fleet = data / "real-fleet"
    plant = next(plant for plant in read_plants(fleet) if plant.plant_id == plant_id)
    files = files or list_files(fleet / "telemetry" / plant_id)
    return correct_clocks(read_sources(data, files, plant, read_settings(fleet)), plant)[1]


def test_serf_easts_power_follows_daylight_saving(real_data):
    assert real_events(real_data, "serf-east").select(
        "signal", "start_date", "end_date"
    ).rows() == [
        ("ac_power_kw", date(2011, 4, 15), date(2011, 11, 5)),
        ("ac_power_kw", date(2012, 3, 11), date(2012, 11, 3)),
        ("ac_power_kw", date(2013, 3, 10), date(2013, 11, 2)),
    ]


def test_the_real_file_in_the_wrong_zone_is_moved_whole(real_data):
    files = list((real_data / "other-exports").glob("*wrong_timezone.csv"))
    detail = real_events(real_data, "nrel-roof", files)["detail"].item()
    assert detail.startswith("All stamps")
    assert "1 h behind" in detail


@pytest.mark.parametrize(
    "plant_id", ["nevada", "devon", "china-50mw", "nrel-garage", "nrel-roof", "san-diego"]
)
def test_the_other_real_clocks_are_left_alone(real_data, plant_id):
    assert real_events(real_data, plant_id).is_empty()
