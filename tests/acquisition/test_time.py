"""Steps, gaps, clock changes, overlaps and running totals: energy counts once, and all of it."""

import random
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pv_pipeline.acquisition.sources import sources_from_frame
from pv_pipeline.acquisition.zones import to_utc
from pv_pipeline.plant import Plant
from tests.acquisition.exports import START, clean_csv, daily, kwh, lines, read, sunny

ROWS = sunny()
BERLIN = "Europe/Berlin"
HOUR = timedelta(hours=1)


def energy_csv(rows):
    return lines("timestamp,ac_energy_kwh", rows, lambda r: f"{r.time},{r.kwh}")


def counter_csv(rows, reading=lambda r: r.total_kwh):
    return lines("timestamp,ac_counter_kwh", rows, lambda r: f"{r.time},{reading(r)}")


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("first_day", [datetime(2024, 3, 30), datetime(2024, 10, 26)])
def test_clock_changes_keep_every_row_in_its_place(tmp_path, first_day, stamp, order):
    starts = [first_day.replace(tzinfo=UTC) + n * HOUR / 4 for n in range(288)]
    shown = [(s + HOUR / 4 * (stamp == "end")).astimezone(ZoneInfo(BERLIN)) for s in starts]
    rows = [f"{time:%Y-%m-%d %H:%M},{n % 96 + 1}" for n, time in enumerate(shown)][::order]
    text = lines("timestamp,ac_power_kw", rows, str)
    frame = read(tmp_path, text, f'stamp = "{stamp}"', timezone=BERLIN).frame()
    assert frame["timestamp"].to_list() == starts
    assert frame["value"].to_list() == [n % 96 + 1 for n in range(288)]


def test_a_clock_that_ignores_daylight_saving_loses_no_energy(tmp_path):
    rows = [replace(r, kw=1 + r.kw, kwh=(1 + r.kw) / 2) for r in sunny(start=datetime(2024, 3, 29))]
    found = read(tmp_path, clean_csv(rows), timezone=BERLIN)
    assert found.kwh() == pytest.approx(kwh(rows))
    assert "ignores daylight saving" in found.notes


def test_days_are_as_long_as_the_plants_own(tmp_path):
    text = "date,ac_energy_kwh\n2024-10-26,24\n2024-10-27,50\n2024-10-29,12\n"
    frame = read(tmp_path, text, timezone=BERLIN).frame()
    assert frame.select("interval_s", "value").rows() == [(86400, 1), (90000, 2), (86400, 0.5)]


@given(
    st.sampled_from([BERLIN, "America/Santiago", "Australia/Lord_Howe", "Pacific/Auckland"]),
    st.integers(1_400_000_000, 1_700_000_000),
)
def test_the_quick_conversion_to_utc_agrees_with_the_standard_library(zone, first):
    wall = first + np.arange(0, 200 * 86400, 20_011)
    times = (datetime.fromtimestamp(s, UTC).replace(tzinfo=ZoneInfo(zone)) for s in wall.tolist())
    assert to_utc(wall, zone)[0].tolist() == [time.timestamp() for time in times]


@pytest.mark.parametrize("save", [clean_csv, energy_csv])
def test_a_step_that_changes_within_a_file(tmp_path, save):
    rows = sunny(3, 60) + sunny(2, 5, START + timedelta(3)) + sunny(3, 30, START + timedelta(5))
    frame = read(tmp_path, save(rows)).frame()
    assert frame["value"].to_list() == pytest.approx([r.kw for r in rows])
    assert frame["interval_s"].sum() == 8 * 86400


@given(st.randoms(use_true_random=False), st.floats(0, 0.35))
def test_missing_repeated_and_shuffled_rows_change_no_other_row(tmp_path_factory, draw, lost):
    chance = random.Random(draw.random())
    rows = [row for row in ROWS if chance.random() >= lost]
    written = rows + chance.sample(rows, 20)
    chance.shuffle(written)
    found = read(tmp_path_factory.mktemp("fleet"), energy_csv(written))
    assert found.frame()["value"].to_list() == pytest.approx([r.kw for r in rows])
    assert (found.flagged("repeated_timestamp"), found.flagged("conflicting_repeat")) == (20, 0)


def test_stamps_a_few_seconds_late_stay_on_their_grid(tmp_path):
    late = [replace(r, time=r.time + timedelta(seconds=n * 7 % 23)) for n, r in enumerate(ROWS)]
    frame = read(tmp_path, clean_csv(late)).frame()
    assert frame["timestamp"].dt.replace_time_zone(None).to_list() == [r.time for r in ROWS]


def test_a_logger_with_no_fixed_step_keeps_its_energy(tmp_path):
    chance, fine = random.Random(1), sunny(minutes=1)
    rows, at = [], 0
    while at < len(fine):
        rows.append(fine[at])
        at += chance.randint(3, 9)
    assert read(tmp_path, clean_csv(rows)).kwh() == pytest.approx(kwh(fine), rel=0.005)


def test_a_column_on_every_other_row_has_its_own_step(tmp_path):
    text = lines(
        "timestamp,ac_power_kw,poa_wm2",
        ROWS,
        lambda r: f"{r.time},{r.kw},{'' if r.time.minute else r.kw * 99}",
    )
    found = read(tmp_path, text)
    assert set(found.frame("poa_wm2")["interval_s"]) == {3600}
    assert set(found.frame()["interval_s"]) == {1800}


@pytest.mark.parametrize("save", [clean_csv, energy_csv, counter_csv])
@given(cuts=st.lists(st.tuples(st.integers(0, 170), st.integers(20, 120)), max_size=4))
def test_overlapping_exports_count_once(tmp_path_factory, save, cuts):
    files = {f"cut {n}.csv": save(ROWS[at : at + size]) for n, (at, size) in enumerate(cuts)}
    files |= {"first.csv": save(ROWS[:110]), "last.csv": save(ROWS[80:])}
    assert read(tmp_path_factory.mktemp("fleet"), files).by_day() == pytest.approx(daily(ROWS))


def test_the_export_that_reaches_later_wins_but_its_blanks_do_not(tmp_path):
    newer = clean_csv(ROWS[48:], 2).replace(
        f"{ROWS[72].time},{ROWS[72].kw * 2:.4f}", f"{ROWS[72].time},"
    )
    found = read(tmp_path, {"z old.csv": clean_csv(ROWS[:96]), "a new.csv": newer})
    values = found.frame()["value"]
    assert [values[n] / ROWS[n].kw for n in (24, 71, 72, 120)] == pytest.approx([1, 2, 1, 2])
    assert (found.flagged("repeated_timestamp"), found.flagged("conflicting_repeat")) == (47, 22)


def test_the_finer_step_wins_and_daily_totals_fill_the_rest(tmp_path):
    totals = lines("date,ac_energy_kwh", daily(ROWS).items(), lambda day: f"{day[0]},{day[1]}")
    found = read(tmp_path, {"days.csv": totals, "fine.csv": clean_csv(ROWS[70:144])})
    assert found.by_day() == pytest.approx(daily(ROWS))
    assert found.frame()["interval_s"].to_list() == [86400, 22 * 1800, *[1800] * 74, 86400]


@pytest.mark.parametrize("save", [clean_csv, counter_csv])
def test_a_file_a_day_reads_as_one_file(tmp_path, save):
    files = {f"{9 - n}.csv": save(ROWS[at : at + 48]) for n, at in enumerate(range(0, 192, 48))}
    assert read(tmp_path / "days", files).frame().equals(read(tmp_path / "one", save(ROWS)).frame())


@pytest.mark.parametrize(
    ("names", "toml", "devices"),
    [
        (("inv1_2024.csv", "inv2_2024.csv"), "", ["inv1", "inv2"]),
        (("WR 1/may.csv", "WR 2/may.csv"), "", ["WR 1", "WR 2"]),
        (("east_2024-05.csv", "west_2024-05.csv"), 'inverter_from = "file"', ["east", "west"]),
        (("east/2024/a.csv", "west/2024/a.csv"), 'inverter_from = "folder"', ["east", "west"]),
    ],
)
def test_files_kept_by_inverter_add_up(tmp_path, names, toml, devices):
    found = read(tmp_path, dict.fromkeys(names, clean_csv(ROWS, 0.5)), toml)
    assert found.devices() == devices
    assert found.kwh() == pytest.approx(kwh(ROWS))


def test_a_corrected_export_is_no_second_inverter_if_the_plant_is_too_small_for_both(tmp_path):
    found = read(tmp_path, {"a.csv": clean_csv(ROWS, 0.9), "b.csv": clean_csv(ROWS)}, dc_kw=9)
    assert found.kwh() == pytest.approx(kwh(ROWS))


NOON = ROWS[72]
COUNTERS = {
    "reset": lambda r: r.total_kwh - NOON.total_kwh * (r.time > NOON.time),
    "decimal roll-over": lambda r: (r.total_kwh - NOON.total_kwh + 99_999) % 100_000,
    "binary roll-over": lambda r: (r.total_kwh - NOON.total_kwh + 65_535) % 65_536,
    "zero while asleep": lambda r: r.total_kwh * (5 <= r.time.hour <= 19),
    "one wild reading": lambda r: 4_294_967_295 if r is NOON else r.total_kwh,
    "one low reading": lambda r: 17 if r is NOON else r.total_kwh,
    "missing code": lambda r: -9999 if r is NOON else r.total_kwh,
    "silence": lambda r: "" if 60 < ROWS.index(r) < 80 else r.total_kwh,
    "frozen": lambda r: ROWS[60].total_kwh if 60 < ROWS.index(r) < 84 else r.total_kwh,
    "daily": lambda r: r.today_kwh,
    "daily, zero at night": lambda r: r.today_kwh * (r.time.hour < 20),
    "daily, zero at noon": lambda r: r.today_kwh * (r is not NOON),
    "daily, by daylight": lambda r: r.today_kwh if 7 <= r.time.hour <= 18 or r is ROWS[0] else "",
}


@pytest.mark.parametrize("trouble", COUNTERS)
def test_a_running_total_keeps_its_energy_through(tmp_path, trouble):
    found = read(tmp_path, counter_csv(ROWS, COUNTERS[trouble]))
    assert found.kwh() == pytest.approx(kwh(ROWS))
    assert 0 <= found.frame()["value"].min() <= found.frame()["value"].max() <= 8


@pytest.mark.parametrize("offset", [1e6, -15_000, -40_000])
def test_a_new_meters_first_reading_is_not_production(tmp_path, offset):
    found = read(tmp_path, counter_csv(ROWS, lambda r: r.total_kwh + offset * (r.time > NOON.time)))
    assert found.kwh() == pytest.approx(kwh(ROWS) - NOON.kwh)
    assert found.flagged("counter_leap") == 1


def test_a_total_read_at_midnight_belongs_to_the_day_before(tmp_path):
    text = "timestamp,ac_counter_kwh\n2024-05-01,100\n2024-05-02,130\n2024-05-03,135\n"
    assert read(tmp_path, text).by_day() == {date(2024, 5, 1): 30, date(2024, 5, 2): 5}


def test_a_counter_fills_the_gap_in_the_power_beside_it(tmp_path):
    rows = ROWS[:60] + ROWS[130:]
    text = lines(
        "timestamp,ac_power_kw,ac_counter_kwh", rows, lambda r: f"{r.time},{r.kw},{r.total_kwh}"
    )
    found = read(tmp_path, text)
    assert found.kwh() == pytest.approx(kwh(ROWS))
    assert found.frame()["interval_s"].max() == 70 * 1800


def test_a_frame_in_memory_reads_like_a_file(tmp_path):
    frame = pl.DataFrame({"timestamp": [r.time for r in ROWS], "ac_power_kw": [r.kw for r in ROWS]})
    (source,) = sources_from_frame(frame, Plant("roof", timezone=BERLIN))
    assert source.channels[0].frame.equals(read(tmp_path, clean_csv(ROWS), timezone=BERLIN).frame())


@pytest.mark.parametrize(
    ("top", "toml", "hour"),
    [
        ("Time", "", 10),
        ("Time (UTC)", "", 12),
        ("Time GMT-05:00", "", 17),
        ("Time zone: Asia/Tokyo\nTime", "", 3),
        ("Time", 'timezone = "UTC+1"', 11),
    ],
)
def test_whose_clock_a_stamp_without_an_offset_is_on(tmp_path, top, toml, hour):
    text = f"{top},ac_power_kw\n2024-05-11 12:00,1\n2024-05-11 13:00,1\n"
    assert read(tmp_path, text, toml, timezone=BERLIN).frame()["timestamp"][0].hour == hour
