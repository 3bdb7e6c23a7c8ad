"""What the pages say of planted results."""

import random
import re
from datetime import date

import pytest

from pv_pipeline.presentation import queries
from pv_pipeline.stages.catalogue import TABLES
from tests.presentation.pages import Page
from tests.presentation.warehouse import FIRST_DAY, LAST_DAY, complete, rated, report_of


def finding(finding_id, day, history, **more):
    verdict = "healthy" if history == "gone" else "faulty"
    seen = {"inspection_date": day, "history": history, "verdict": verdict}
    return {"finding_id": finding_id, **seen, **more}


def life(**years):
    return [{"threshold": "end_of_life", "model": "trend", "selected": True, **years}]


PLANTS = {
    "full": complete("Full"),
    "slow": rated(0.3) | {"availability": [{"produced_kwh": 3000.0, "lost_kwh": 0.0}]},
    "unsure": rated(0.95),
    "unpriced": {
        "energy_daily": [
            {"date": LAST_DAY, "sunlit_kwh": 1000.0, "outage_kwh": 300.0, "delivered_kwh": 700.0}
        ],
        "plant_actions": [{"action": "inspect", "reason": "Smoke.", "safety": True}],
    },
    "failed": rated(0.5)
    | {"plant_status": [{"status": "failed", "message": "a.csv, line 3: no timestamp"}]},
    "nothing": {"plant_status": [{"status": "no_data"}]},
    "short": {
        "degradation": [{"status": "insufficient_data", "reason": "Only 90 days of data."}],
        "performance_daily": [
            {"date": FIRST_DAY, "energy_kwh": 1.5},
            {"date": date(2021, 1, 4), "energy_kwh": None},
        ],
        "rul": life(reason="No rate."),
    },
    "lasting": {
        "rul": life(rul_low_years=41.0),
        "rul_forecast": [{"date": LAST_DAY, "forecast_pct": 99.0}],
    },
    "flown": {
        "ir_images": [
            {"inspection_date": LAST_DAY, "file": file, "status": "ok", **position}
            for file, position in [
                ("a.jpg", {"latitude": 60.0001, "longitude": 179.9999}),
                ("no-fix.jpg", {"latitude": 0.0, "longitude": 0.0}),
            ]
        ],
        "ir_findings": [
            finding("F-mended", FIRST_DAY, "new"),
            finding("F-mended", LAST_DAY, "gone"),
            finding("F-not-reflown", FIRST_DAY, "new", latitude=60.0, longitude=179.9999),
            finding("F-worse", FIRST_DAY, "new"),
            finding("F-worse", LAST_DAY, "worse", latitude=60.001, longitude=-179.9999),
        ],
    },
}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    return report_of(tmp_path_factory.mktemp("planted"), PLANTS, currency="EUR")


def test_the_fleets_headline_figures(report):
    text = Page(report).text
    assert "Need action 2 of 9 plants 2 actions, 1 for safety" in text
    assert "1,200 EUR a year" in text
    assert "Median ageing 0.72 % a year 1 of 4 above the threshold" in text
    # 3,970 kWh of 4,000: weighted by energy, where the plants' mean would be 98.5.
    assert "Availability 99.2 % of energy" in text


def test_safety_comes_first_and_a_row_has_every_figure(report):
    text = Page(report).text
    assert text.index("Inspect at unpriced") < text.index("Repair at Full")
    row = "Full full Needs action Inverter fault 250 1.50 1.40 to 1.60 3.0 97.0 12 9.5 to 15"
    assert f"{row} worst module 8,760 predicted 96.0" in text


def test_the_waterfall_leads_from_sunlight_to_delivery(report):
    bars = {bar["name"]: bar for bar in Page(report, "full").charts["waterfall"]["bars"]}
    levels = [bar["end"] for bar in bars.values()]
    assert levels == pytest.approx([100, 102, 102, 97, 97, 87, 87, 86, 86])
    assert bars["Heat"]["kind"] == "gain"
    assert bars["Ageing"]["label"] == "not known"
    assert bars["Outages"]["label"].replace("\u00a0", " ") == "−10.0 % · 100 kWh · 10 EUR"


def test_the_fleets_losses_pass_no_part_off_as_the_whole(report):
    bars = {bar["name"]: bar["label"] for bar in Page(report).charts["waterfall"]["bars"]}
    assert bars["Outages"].replace("\u00a0", " ") == "−20.0 % · 400 kWh"
    assert bars["Dirt*"].endswith("EUR")


def test_a_range_across_the_threshold_is_no_verdict(report):
    assert "cannot yet tell" in Page(report, "unsure").text
    assert "lies within the threshold" in Page(report, "slow").text
    assert "lies above the threshold" in Page(report, "full").text


def test_a_life_beyond_the_horizon_is_told_from_an_unknown_one(report):
    assert "Life left over 60 years 41 or more" in Page(report, "lasting").text
    assert "over 60" not in Page(report, "short").text
    assert Page(report).text.count("over 60") == 1


def test_a_failed_plant_gives_the_cause_on_both_pages_and_keeps_its_results(report):
    assert "failed failed: a.csv, line 3: no timestamp" in Page(report).text
    text = Page(report, "failed").text
    assert "a.csv, line 3: no timestamp" in text
    assert "Output falls by an estimated 0.50 % a year" in text
    assert "Nothing in the data calls for action" not in text


def test_what_is_missing_names_its_input(report):
    page = Page(report, "nothing")
    for source in ("telemetry/nothing/", "images/nothing/", "components.csv", "maintenance/"):
        assert source in page.text
    assert not page.charts
    assert "Ageing Only 90 days of data." in Page(report, "short").text
    assert "What more data would show" not in Page(report, "full").text


def test_days_without_a_ratio_are_drawn_as_energy_and_unknown_stays_unknown(report):
    chart = Page(report, "short").charts["performance"]
    assert (chart["first_day"], chart["steps"]) == ("2021-01-01", [0, 3])
    assert chart["energy_wh"] == [1500, None]


def test_open_defects_are_placed_in_metres_even_across_the_date_line(report):
    page = Page(report, "flown")
    assert "2 open defects" in page.text
    assert "F-mended" not in page.text
    assert page.charts["plan"]["finding_id"] == ["F-not-reflown", "F-worse"]
    assert page.charts["plan"]["east_m"] == [0, 11.1]
    assert page.charts["plan"]["north_m"] == [0, 111.3]
    assert page.charts["plan"]["camera"] == {"east_m": [0], "north_m": [11.1]}


def test_an_empty_fleet_says_how_to_begin(tmp_path):
    page = Page(report_of(tmp_path, {}))
    assert "No plants yet" in page.text
    assert not page.charts


def test_the_fleets_page_counts_the_actions_that_it_leaves_to_the_plants(tmp_path):
    count = queries.FLEET_ACTIONS + 1
    actions = [{"action": "repair", "value_per_year": 100.0}] * count
    report = report_of(tmp_path, {"a": {"plant_actions": actions}})
    assert f"{count} actions" in Page(report).text
    assert Page(report).text.count("Repair at") == count - 1
    assert Page(report, "a").text.count("Repair 100 a year") == count


def with_unknowns(seed):
    """A complete plant less some of its tables, and some of the values outside their keys."""
    chance = random.Random(seed)
    share = chance.choice([0.1, 0.4, 1.0])

    def kept(table, column):
        required = {"status", "kind", "start_date", "action", "file", "note", "reliability"}
        return column in {*required, *(TABLES[table].key or ())} or chance.random() > share

    return {
        table: [{name: v for name, v in row.items() if kept(table, name)} for row in rows]
        for table, rows in complete().items()
        if chance.random() > 0.2
    }


def test_any_figure_may_be_unknown(tmp_path):
    plants = {f"p{seed}": with_unknowns(seed) for seed in range(80)}
    report = report_of(tmp_path, plants)
    for plant_id in (None, *plants):
        assert not re.findall(r".{30}\b(?:None|nan)\b", Page(report, plant_id).text)
