import math
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pv_pipeline.acquisition.tables import COMPONENTS, TICKET_TYPES, TICKETS
from pv_pipeline.plant import Plant
from pv_pipeline.settings import ReliabilitySettings, Settings
from pv_pipeline.state_detection.reliability import statistics
from pv_pipeline.state_detection.reliability.analysis import analyse_reliability
from pv_pipeline.state_detection.reliability.tables import TABLES

UNDECLARED = Plant("p")
TWO_YEARS = Plant("p", observed_from=date(2021, 1, 1), observed_to=date(2022, 12, 31))
OPERATING_H = 730 * 12


def ticket(day, hours=10.0, component="inverter", kind="corrective", **more):
    start = datetime(2021, 1, 1, 8) + timedelta(days=day)
    end = None if hours is None else start + timedelta(hours=hours)
    return {"start": start, "end": end, "type": kind, "component": component, **more}


def part(component, count, variant=None, rate=None):
    return {"component": component, "count": count, "variant": variant, "failure_rate_per_h": rate}


class Result:
    def __init__(self, tickets=(), parts=(), plant=TWO_YEARS, hours=12.0, telemetry_days=()):
        settings = Settings(reliability=ReliabilitySettings(operating_hours_per_day=hours))
        inputs = {
            "tickets": TICKETS.from_rows(tickets),
            "components": COMPONENTS.from_rows(parts),
            "performance_daily": pl.DataFrame({"date": pl.Series(telemetry_days, dtype=pl.Date)}),
        }
        self.tables, counts = analyse_reliability(plant, settings, inputs)
        self.flagged = {count.check_name: count.rows_flagged for count in counts}

    @property
    def plant(self):
        return self.tables["reliability"].row(0, named=True)

    def component(self, name, variant=None):
        rows = self.tables["reliability_components"].filter(component=name)
        if rows.height > 1:
            rows = rows.filter(pl.col("variant").eq_missing(variant))
        return rows.row(0, named=True)


def test_components_in_series():
    parts = [part("fuse", 100), part("inverter", 4, "string"), part("tracker", 2, rate=1e-5)]
    result = Result(parts=parts, hours=9.0)
    rate = 100 * 1.8e-6 + 4 * 1.3e-5 + 2 * 1e-5
    assert result.plant["mttf_predicted_h"] == pytest.approx(1 / rate)
    assert result.component("inverter")["reliability_10y"] == pytest.approx(0.1812, abs=1e-4)
    assert result.component("fuse")["importance_pct"] == pytest.approx(100 * 1.8e-4 / rate)
    after_a_year = result.tables["reliability_curve"].filter(years=1)
    whole = after_a_year.filter(pl.col("component").is_null())["reliability"].item()
    assert whole == pytest.approx(math.exp(-rate * 365 * 9))
    assert after_a_year.drop_nulls()["reliability"].product() == pytest.approx(whole)


def test_a_users_rate_overrides_the_built_in_one_and_like_rows_add_up():
    fuses = Result(parts=[part("fuse", 10, rate=1e-5), part("fuse", 30)]).component("fuse")
    assert fuses["count"] == 40
    assert fuses["mttf_predicted_h"] == pytest.approx(1 / (10 * 1e-5 + 30 * 1.8e-6))


def test_blank_variants_come_from_the_plant_or_are_named_as_assumed():
    plant = replace(TWO_YEARS, technology="thin-film", dc_kw=1000.0)
    result = Result(parts=[part("module", 9000), part("inverter", 2)], plant=plant)
    assert result.component("module")["failure_rate_per_h"] == 2.4e-10
    assert result.component("inverter")["variant"] == "central"
    assert "central is assumed" in result.plant["reason"]
    assert "module variant" not in result.plant["reason"]


def test_a_component_with_no_rate_is_named_and_left_out():
    result = Result(parts=[part("fuse", 10), part("transformer", 1)])
    assert result.plant["mttf_predicted_h"] == pytest.approx(1 / 1.8e-5)
    assert "transformer has no failure_rate_per_h" in result.plant["reason"]
    assert result.flagged["component_without_rate"] == 1


def test_failures_of_a_component_with_two_variants_count_once():
    parts = [part("inverter", 1, "central"), part("inverter", 10, "string")]
    result = Result([ticket(10), ticket(50)], parts)
    assert result.tables["reliability_components"]["failures"].sum() == 2
    assert result.component("inverter")["expected_failures"] == pytest.approx(2.6e-4 * OPERATING_H)


def test_only_corrective_tickets_are_failures():
    others = [ticket(30 + n, kind=kind) for n, kind in enumerate(TICKET_TYPES[1:])]
    row = Result([ticket(10, 20), ticket(200, 40), *others]).plant
    assert (row["failures"], row["mttf_observed_h"], row["mttr_h"]) == (2, 4380, 30)
    assert row["inherent_availability_pct"] == pytest.approx(100 * 4380 / 4410)
    # The chi-square table's limits for a count of two.
    assert row["mttf_observed_low_h"] == pytest.approx(OPERATING_H / 7.2247, rel=1e-4)
    assert row["mttf_observed_high_h"] == pytest.approx(OPERATING_H / 0.24221, rel=1e-4)


def test_no_failures_is_a_bound():
    row = Result().plant
    assert (row["failures"], row["mttf_observed_h"], row["mttf_observed_high_h"]) == (0, None, None)
    assert row["mttf_observed_low_h"] == pytest.approx(OPERATING_H / 2.9957, rel=1e-4)


def test_no_tickets_and_no_period_is_unknown_not_zero():
    result = Result(parts=[part("fuse", 10)], plant=UNDECLARED, telemetry_days=[date(2020, 1, 1)])
    assert result.plant["failures"] is None
    assert result.component("fuse")["failures"] is None
    assert Result(plant=UNDECLARED).tables == {}


def test_flawed_tickets_are_used_as_far_as_they_can_be():
    tickets = [
        ticket(10, 24),
        ticket(10, 24),
        ticket(10.5, 36, "fuse"),
        ticket(100, None),
        ticket(200, -3),
        ticket(300, 6) | {"start": None},
        ticket(301, None) | {"start": None},
        ticket(400, None, component=None),
        ticket(900),
    ]
    result = Result(tickets)
    assert result.plant["failures"] == 6
    assert result.plant["mttr_h"] == 30
    assert result.plant["downtime_h"] == 48
    assert "the 2 of 6 failures with an end" in result.plant["reason"]
    assert result.component("unspecified")["failures"] == 1
    assert result.flagged == {
        "ticket_over_a_year": 0,
        "ticket_repeated": 1,
        "ticket_without_start": 2,
        "ticket_type_unknown": 0,
        "ticket_without_end": 3,
        "ticket_ends_before_start": 1,
        "ticket_without_component": 1,
        "ticket_overlapping": 1,
        "ticket_outside_period": 1,
    }


def test_two_inverters_that_fail_together_are_two_failures():
    row = Result([ticket(10, inverter_id="1"), ticket(10, inverter_id="2")]).plant
    assert (row["failures"], row["mttr_h"], row["downtime_h"]) == (2, 10, 10)


def test_a_repair_across_a_change_of_the_clocks_keeps_its_length():
    over_night = {"start": datetime(2021, 3, 27, 12), "end": datetime(2021, 3, 28, 12)}
    plant = replace(TWO_YEARS, timezone="Europe/Rome")
    assert Result([ticket(0) | over_night], plant=plant).plant["mttr_h"] == 23


def test_a_blank_period_is_the_span_of_tickets_and_telemetry():
    days = [date(2022, 12, 31), date(2021, 2, 1)]
    row = Result([ticket(0), ticket(40)], plant=UNDECLARED, telemetry_days=days).plant
    assert (row["observed_from"], row["observed_to"]) == (date(2021, 1, 1), date(2022, 12, 31))
    assert row["mttf_observed_h"] == OPERATING_H / 2


def test_a_lone_ticket_gives_no_mttf():
    row = Result([ticket(5)], plant=UNDECLARED).plant
    assert (row["failures"], row["mttf_observed_h"], row["mttr_h"]) == (1, None, 10)
    assert "observed_from" in row["reason"]


def test_three_of_32_fuses_in_two_years_are_too_many():
    """The paper's first plant, whose fuses were mounted in the sun."""
    parts = [part("fuse", 32), part("connector", 432), part("inverter", 4, "string")]
    failed = ["fuse"] * 3 + ["inverter"] * 2 + ["connector"]
    result = Result([ticket(100 * n + 9, 10, name) for n, name in enumerate(failed)], parts)
    flagged = result.tables["reliability_components"].filter("excess_failures")
    assert flagged.select("component", "check_every_days").rows() == [("fuse", 61)]
    assert flagged["spares_next_year"].item() > flagged["failures_next_year"].item()


def test_failures_that_only_bound_the_period_are_no_excess():
    result = Result([ticket(0, 5, "fuse"), ticket(120, 5, "fuse")], [part("fuse", 9)], UNDECLARED)
    assert result.component("fuse")["excess_failures"] is False


def test_a_long_record_does_not_prove_a_small_excess():
    expected = 50_000 * 1.8e-6 * OPERATING_H
    tickets = [ticket(n * 0.7, 1, "fuse") for n in range(round(1.2 * expected))]
    fuses = Result(tickets, [part("fuse", 50_000)]).component("fuse")
    assert fuses["excess_p_value"] < 1e-6
    assert fuses["excess_failures"] is False


def test_the_mttr_interval_holds_the_mean_of_skewed_repairs():
    repairs = np.random.default_rng(0).lognormal(2, 1, (1000, 12))
    intervals = [statistics.mttr_interval_h(list(sample)) for sample in repairs]
    assert np.mean([low < math.exp(2.5) < high for low, high in intervals]) > 0.92


@pytest.mark.parametrize(("predicted", "failures"), [(0.001, 0), (0.3, 3), (4, 40), (None, 7)])
def test_spares_are_the_fewest_that_cover_95_years_in_100(predicted, failures):
    rng = np.random.default_rng(0)
    shape, years = (1 + failures, 1 / predicted + 2) if predicted else (0.5 + failures, 2)
    needed = rng.poisson(rng.gamma(shape, 1 / years, 200_000))
    expected, spares = statistics.coming_year(predicted, failures, 2.0)
    assert expected == pytest.approx(needed.mean(), abs=0.05)
    assert spares == np.quantile(needed, 0.95, method="higher")


instants = st.none() | st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1))
names = st.sampled_from([None, "fuse", "inverter", "module", "gate"])
any_ticket = st.fixed_dictionaries(
    {"start": instants, "end": instants, "type": st.sampled_from(TICKET_TYPES), "component": names}
)
any_part = st.builds(
    part,
    names,
    st.none() | st.integers(0, 10**7),
    st.sampled_from([None, "string", "mono-si", "odd"]),
    st.sampled_from([None, 0.0, 1e-12, 1e-5, 1.0]),
)


@given(st.lists(any_ticket, max_size=8), st.lists(any_part, max_size=6), st.booleans())
def test_order_and_repeats_change_nothing_and_components_add_up(tickets, parts, declared):
    plant = TWO_YEARS if declared else UNDECLARED
    tables = Result(tickets, parts, plant).tables
    again = Result(tickets[::-1] + tickets, parts, plant).tables
    assert tables.keys() == again.keys()
    for table in TABLES:
        if (frame := tables.get(table.name)) is not None:
            assert frame.equals(again[table.name])
            assert frame.equals(table.conform(frame)), "nothing is infinite or NaN"
            assert not table.key or frame.select(table.key).is_unique().all()
    if "reliability_components" in tables:
        by_component = tables["reliability_components"]["failures"].sum()
        assert by_component == (tables["reliability"]["failures"].item() or 0)


@pytest.mark.parametrize(
    "flaw",
    [
        {"count": None},
        {"count": -2},
        {"failure_rate_per_h": -1.0},
        {"failure_rate_per_h": 5.0},
        {"unreadable_rate": "low"},
    ],
)
def test_an_unusable_row_leaves_no_prediction_for_the_plant(flaw):
    bad = part("diode", 2) | {"file": "components.csv", "line": 3} | flaw
    result = Result(parts=[part("fuse", 10), bad])
    assert result.plant["mttf_predicted_h"] is None
    assert "components.csv, line 3" in result.plant["reason"]
    assert result.flagged == {"component_unusable": 1, "component_without_rate": 0}
    assert result.component("fuse")["mttf_predicted_h"] == pytest.approx(1 / 1.8e-5)
    assert result.component("fuse")["importance_pct"] is None


def test_a_ticket_that_ends_years_later_is_named():
    result = Result([ticket(0), ticket(31, hours=78_936)])
    assert "over a year: 1, the first from 2021-02-01" in result.plant["reason"]
    assert result.flagged["ticket_over_a_year"] == 1
