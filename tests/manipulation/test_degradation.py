from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest

from pv_pipeline.settings import DegradationSettings, Settings
from pv_pipeline.simulation.scenario import GHI_STATION, POWER_ONLY, Outage, Soiling, Span, Step
from tests.manipulation.plants import analyse, by_day

START = date(2018, 1, 1)
UNLOCATED = dict.fromkeys(("latitude", "longitude", "tilt_deg", "azimuth_deg", "tracking", "dc_kw"))


@pytest.fixture(scope="module")
def healthy():
    return analyse()


def test_all_three_rates_agree_on_a_healthy_plant(healthy):
    row = healthy.row("degradation")
    assert row["rd_pct_per_year"] == pytest.approx(0.6, abs=0.1)
    assert row["rd_yoy_pct_per_year"] == pytest.approx(0.6, abs=0.15)
    assert row["rd_loess_pct_per_year"] == pytest.approx(0.6, abs=0.25)
    assert row["rd_yoy_low_pct_per_year"] < 0.6 < row["rd_yoy_high_pct_per_year"]
    assert healthy.holds(0.6)
    assert row["rd_high_pct_per_year"] - row["rd_low_pct_per_year"] < 0.5
    assert (row["period_start"], row["period_end"]) == (START, date(2021, 12, 31))
    assert (row["irradiance_source"], row["above_threshold"]) == ("poa", False)
    assert "events" not in healthy.performance.tables


def test_history_narrows_towards_todays_rate(healthy):
    history = healthy.performance.tables["degradation_history"]
    assert history["as_of"].to_list() == [date(year, 12, 31) for year in (2019, 2020, 2021)]
    widths = history["rd_high_pct_per_year"] - history["rd_low_pct_per_year"]
    assert widths.is_sorted(descending=True)
    assert history["rd_pct_per_year"][-1] == healthy.rd


def test_the_ageing_series_starts_at_one_and_is_free_of_dirt_and_steps():
    found = analyse(soiling=Soiling(0.15), steps=(Step(700, size_pct=7),))
    line = [1 - found.rd / 100 * (year + 0.5) for year in range(4)]
    yearly = found.daily.group_by(pl.col("date").dt.year(), maintain_order=True).median()
    assert yearly["cpr_ageing"].to_list() == pytest.approx(line, abs=0.003)
    assert found.rd == pytest.approx(0.6, abs=0.2)


def test_a_fast_loss_is_a_share_of_the_first_days_output():
    # Compounded, or as a share of the mean output, the same plant would lose over 7 % a year.
    found = analyse(rd_pct_per_year=6.0)
    assert found.rd == pytest.approx(6.0, abs=0.12)
    assert found.row("degradation")["above_threshold"]


@pytest.mark.parametrize(
    ("scenario", "tolerance"),
    [
        ({"dc_ac_ratio": 1.6}, 0.12),
        ({"bad_values": True}, 0.12),
        ({"outages": (Outage(200, 20), Outage(900, 40, 0.5), Outage(930, 4, 0.9))}, 0.12),
        ({"outages": (Outage(1100, None, inverter=0),), "inverters": 4}, 0.25),
        ({"logger_gaps": (Span(400, 366),)}, 0.12),
        ({"tracking": "single_axis"}, 0.12),
        ({"signals": GHI_STATION}, 0.2),
        ({"signals": ("poa_wm2",)}, 0.25),
        ({"declared": UNLOCATED}, 0.12),
        ({"edit": by_day}, 0.15),
        ({"edit": by_day, "signals": GHI_STATION}, 0.25),
        ({"signals": POWER_ONLY, "years": 5.0}, 0.45),
        (
            {"signals": POWER_ONLY, "years": 5.0, "tracking": "single_axis", "declared": UNLOCATED},
            0.45,
        ),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else None,
)
def test_the_planted_rate_comes_back(scenario, tolerance):
    found = analyse(1, **scenario)
    assert found.rd == pytest.approx(0.6, abs=tolerance)
    assert found.holds(0.6)
    assert not found.events("sensor_drift")


def test_a_lasting_drop_is_an_event_and_not_ageing():
    settings = Settings(degradation=DegradationSettings(watch="loess"))
    found = analyse(steps=(Step(800, size_pct=6),), settings=settings)
    [step] = found.events("step_loss")
    assert abs(step["start_date"] - (START + timedelta(800))) <= timedelta(2)
    assert step["end_date"] is None
    assert step["size_pct"] == pytest.approx(6, abs=0.6)
    since = found.daily.filter(pl.col("date") >= step["start_date"])["energy_kwh"].sum()
    assert step["lost_kwh"] == pytest.approx(since * 6 / 94, rel=0.12)
    assert found.rd == pytest.approx(0.6, abs=0.2)
    row = found.row("degradation")
    assert row["rd_watched_pct_per_year"] == row["rd_loess_pct_per_year"] > 1.5
    assert row["above_threshold"]


@pytest.mark.parametrize("days", [40, 300])
def test_a_repair_ends_the_step(days):
    found = analyse(steps=(Step(500, days, size_pct=8),))
    [step] = found.events("step_loss")
    assert abs(step["end_date"] - (START + timedelta(499 + days))) <= timedelta(2)
    assert found.performance.intervals["fault_factor"][-1] == 1
    assert found.holds(0.6)


def test_a_drop_in_the_last_weeks_is_already_reported():
    [step] = analyse(steps=(Step(1461 - 12, size_pct=8),)).events("step_loss")
    assert step["size_pct"] == pytest.approx(8, abs=1.5)


def test_rising_output_is_not_reported_as_sure_improvement():
    row = analyse(rd_pct_per_year=-1.0).row("degradation")
    assert row["rd_pct_per_year"] == pytest.approx(-1.0, abs=0.1)
    assert row["rd_high_pct_per_year"] > 0
    assert "Output is rising" in row["reason"]


def test_repowering_restarts_surveillance():
    found = analyse(years=5.0, repowering_day=700)
    assert found.row("degradation")["period_start"] == START + timedelta(700)
    assert found.rd == pytest.approx(0.6, abs=0.2)
    assert found.daily.head(700)["cpr_ageing"].count() == 0
    assert not found.events("step_loss")
    recent = analyse(repowering_day=1200).row("degradation")
    assert recent["status"] == "insufficient_data"
    assert "261 days since the repowering on 2021-04-15" in recent["reason"]


@pytest.mark.parametrize(("days", "status"), [(730, "ok"), (729, "insufficient_data")])
def test_exactly_two_years_is_enough(days, status):
    found = analyse(years=days / 365.25)
    assert found.row("degradation")["status"] == status
    assert (found.rd is None) == (status != "ok")


def test_two_far_apart_seasons_give_no_rate():
    row = analyse(years=2.6, logger_gaps=(Span(90, 760),)).row("degradation")
    assert (row["status"], row["rd_pct_per_year"]) == ("insufficient_data", None)
    assert "hardly repeat any season" in row["reason"]


def test_the_units_of_power_do_not_matter(healthy):
    def thousandfold(own):
        scale = 1000 if own.signal == "ac_power_kw" else 1
        return replace(own, frame=own.frame.with_columns(pl.col("value") * scale))

    found = analyse(edit=thousandfold, declared={"dc_kw": None, "ac_kw": None})
    assert found.rd == pytest.approx(healthy.rd, abs=0.01)
    row = found.row("degradation")
    assert row["dc_kw_estimated"]
    assert row["dc_kw"] == pytest.approx(100_000, rel=0.1)
