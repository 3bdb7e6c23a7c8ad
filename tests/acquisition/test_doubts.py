"""Evidence settles a doubt, or the message gives lines of fleet.toml that do."""

from datetime import date, datetime

import pytest

from pv_pipeline.errors import InputError
from tests.acquisition.exports import as_xlsx, clean_csv, daily, kwh, lines, read, remedies, sunny

ROWS = sunny()
ONE_DAY = sunny(days=1, start=datetime(2024, 3, 7))


def power(header, rows=ROWS, stamp="%Y-%m-%d %H:%M", scale=1.0):
    return lines(f"Time,{header}", rows, lambda r: f"{r.time:{stamp}},{r.kw * scale:.3f}")


def day_first(rows):
    return power("ac_power_kw", rows, "%d/%m/%Y %H:%M")


def two(header, first, second):
    return lines(f"Time,{header}", ROWS, lambda r: f"{r.time},{r.kw * first},{r.kw * second}")


DOUBTS = {
    "no unit": (power("Power", scale=1e3), {}, "states no unit"),
    "watts called kW": (power("Power (kW)", scale=1e3), {"dc_kw": 10}, "rated 10 kW"),
    "kW called watts": (power("ac_power_w"), {"dc_kw": 10}, "rated 10 kW"),
    "more than any plant": (power("Power (MW)", scale=1e3), {}, "more than any plant"),
    "two candidates": (two("PV East (kW),PV West (kW)", 0.5, 0.5), {}, "could be the plant's"),
    "two meters": (two("Meter 1 power (kW),Meter 2 power (kW)", 1, 0.4), {}, "could be the"),
    "a sum among the inverters": (
        lines(
            "Time,Inverter East (kW),Inverter West (kW),Inverter Both (kW)",
            ROWS,
            lambda r: f"{r.time},{r.kw * 0.3},{r.kw * 0.7},{r.kw}",
        ),
        {},
        "may be their sum",
    ),
    "only export": (power("Feed-in power (kW)"), {}, "no column is surely production"),
    "unknown header": (power("Zq7"), {}, "no column is surely production"),
    "counter called energy": (
        lines("timestamp,ac_energy_kwh", ROWS, lambda r: f"{r.time},{r.total_kwh}"),
        {},
        "only ever rises",
    ),
    "counter called power": (
        lines("timestamp,Power (kW)", ROWS, lambda r: f"{r.time},{r.total_kwh}"),
        {},
        "only ever rises",
    ),
    "energy called counter": (
        lines("timestamp,ac_counter_kwh", ROWS, lambda r: f"{r.time},{r.kwh}"),
        {},
        "cannot be a running total",
    ),
    "unnamed inverter column": (
        lines(
            "timestamp,Box,ac_power_kw",
            ROWS,
            lambda r: f"{r.time},a,{r.kw * 0.3}\n{r.time},b,{r.kw * 0.7}",
        ),
        {},
        "more than once",
    ),
    "a file for each inverter": (
        {"east.csv": clean_csv(ROWS, 0.3), "west.csv": clean_csv(ROWS, 0.7)},
        {"dc_kw": 10},
        "same period with different values",
    ),
}


@pytest.mark.parametrize("doubt", DOUBTS)
def test_one_of_the_lines_offered_gives_the_true_energy(tmp_path, doubt):
    files, plant, cause = DOUBTS[doubt]
    with pytest.raises(InputError, match=cause) as refusal:
        read(tmp_path, files, **plant)
    assert str(refusal.value).startswith("telemetry/roof/")
    energies = []
    for toml in remedies(refusal.value):
        try:
            found = read(tmp_path, files, toml, **plant)
        except InputError as error:
            assert not str(error).startswith("fleet.toml")
        else:
            energies.append(found.kwh())
    assert pytest.approx(kwh(ROWS), rel=1e-3) in energies


def test_a_lone_day_that_could_be_two_is_asked_about(tmp_path):
    with pytest.raises(
        InputError, match=r"line 2.*2024-03-07 \(day first\) or 2024-07-03"
    ) as error:
        read(tmp_path, day_first(ONE_DAY))
    days = [list(read(tmp_path, {}, toml).by_day()) for toml in remedies(error.value)]
    assert days == [[date(2024, 3, 7)], [date(2024, 7, 3)]]


@pytest.mark.parametrize(
    ("files", "plant"),
    [
        ({"a.csv": day_first(sunny(days=3, start=datetime(2024, 3, 7)))}, {}),
        (
            {
                "a.csv": day_first(ONE_DAY),
                "b.csv": day_first(sunny(1, start=datetime(2024, 9, 20))),
            },
            {},
        ),
        ({"a.csv": day_first(ONE_DAY), "w.csv": power("poa_wm2", ONE_DAY, scale=100)}, {}),
        ({"2024-03-07.csv": day_first(ONE_DAY)}, {}),
        ({"a.csv": day_first(ONE_DAY).replace("/", ".")}, {}),
        ({"a.csv": day_first(ONE_DAY).replace("Time", "dd/MM/yyyy HH:mm")}, {}),
        ({"a.csv": day_first(ONE_DAY)}, {"latitude": 52}),
    ],
    ids=["other rows", "a like file", "the weather", "its name", "dots", "its header", "the sun"],
)
def test_evidence_for_the_day_coming_first(tmp_path, files, plant):
    assert min(read(tmp_path, files, **plant).by_day()) == date(2024, 3, 7)


def test_files_of_one_layout_may_each_have_their_own_order(tmp_path):
    may, june = sunny(days=6), sunny(days=6, start=datetime(2024, 6, 11))
    files = {"a.csv": day_first(may), "b.csv": power("ac_power_kw", june, "%m/%d/%Y %H:%M")}
    assert read(tmp_path, files).by_day() == pytest.approx(daily(may + june))


def test_both_orders_in_one_file_are_refused(tmp_path):
    later = power("x", sunny(start=datetime(2024, 6, 20)), "%m/%d/%Y %H:%M").partition("\n")[2]
    with pytest.raises(InputError, match="day first and others the month"):
        read(tmp_path, day_first(sunny(days=6)) + later)


def test_first_days_of_months_are_not_taken_for_a_run_of_days(tmp_path):
    with pytest.raises(InputError, match="the date may be"):
        read(
            tmp_path,
            "Date,Yield (kWh)\n" + "".join(f"01/{m:02}/2024,{m * 90}\n" for m in range(1, 13)),
        )


def test_a_spreadsheets_swap_of_day_and_month_is_undone(tmp_path):
    rows = sunny(days=8, minutes=120, start=datetime(2024, 5, 9))

    def mangled(time):
        if time.day > 12:
            return f"{time:%d-%m-%Y %H:%M}"
        return time.replace(month=time.day, day=time.month)

    found = read(
        tmp_path, as_xlsx(Data=[["Time", "ac_power_kw"], *([mangled(r.time), r.kw] for r in rows)])
    )
    assert found.by_day() == pytest.approx(daily(rows))
    assert "swapped" in found.notes


@pytest.mark.parametrize("scale", [1e3, 1, 1e-3])
def test_the_rating_gives_a_missing_unit(tmp_path, scale):
    rows = sunny(peak_kw=8000)
    found = read(tmp_path, power("AC Power", rows, scale=scale), dc_kw=10_000)
    assert found.kwh() == pytest.approx(kwh(rows), rel=1e-3)
    assert "states no unit" in found.notes


def test_a_counter_lends_its_unit_to_the_power(tmp_path):
    text = lines(
        "Time,Pac,E-Total (kWh)", ROWS, lambda r: f"{r.time},{r.kw * 1e3},{r.total_kwh:.0f}"
    )
    assert read(tmp_path, text).frame()["value"].to_list() == pytest.approx([r.kw for r in ROWS])


def test_a_comma_that_could_be_either_is_asked_about(tmp_path):
    text = "Date;Yield (kWh)\n2024-05-01;12,345\n2024-05-02;9,876\n"
    with pytest.raises(InputError, match='line 2: the comma in "12,345"') as error:
        read(tmp_path, text)
    energies = [read(tmp_path, {}, toml).kwh() for toml in remedies(error.value)]
    assert energies == pytest.approx([22.221, 22_221])


def test_thousands_points_are_told_by_the_smaller_numbers(tmp_path):
    text = lines("Time;Power (W)", ROWS, lambda r: f"{r.time};{r.kw * 1e3:,.0f}".replace(",", "."))
    text += "2024-05-15 00:00:00;850\n"
    assert read(tmp_path, text).kwh() == pytest.approx(kwh(ROWS) + 0.425)


@pytest.mark.parametrize("header", ["Consumption (kW)", "Load power (kW)", "Netzbezug [kW]"])
def test_consumption_is_never_production(tmp_path, header):
    with pytest.raises(InputError, match="neither production nor weather"):
        read(tmp_path, power(header))
    assert read(tmp_path, {"pv.csv": clean_csv(ROWS, 2)}).kwh() == pytest.approx(2 * kwh(ROWS))


def test_plain_power_that_runs_all_night_is_not_taken(tmp_path):
    with pytest.raises(InputError, match="does not fall to nothing at night"):
        read(tmp_path, lines("Time,Power (kW)", ROWS, lambda r: f"{r.time},{r.kw / 4 + 2}"))


def test_output_somewhat_over_the_rating_is_reported_but_read(tmp_path):
    found = read(tmp_path, clean_csv(ROWS), dc_kw=2)
    assert found.flagged("contradicts_rating") and "rated 2 kW" in found.notes
    assert found.kwh() == pytest.approx(kwh(ROWS))


def test_one_file_in_watts_among_files_in_kilowatts_is_named(tmp_path):
    later = sunny(start=datetime(2024, 5, 15))
    files = {"a.csv": clean_csv(ROWS), "b.csv": clean_csv(later, 1e3)}
    with pytest.raises(InputError, match=r"b\.csv.*thousand"):
        read(tmp_path, files, dc_kw=10)
    assert read(tmp_path, files).flagged("contradicts_unit") == 1


@pytest.mark.parametrize(
    ("header", "value", "line"),
    [
        ("poa_wm2", lambda r: r.kw / 8, "poa_kwm2"),
        ("poa_kwm2", lambda r: r.kw * 120, "poa_wm2"),
        ("module_temp_c", lambda r: 285 + 4 * r.kw, "module_temp_k"),
    ],
)
def test_weather_that_contradicts_its_unit(tmp_path, header, value, line):
    with pytest.raises(InputError, match=f'\n{line} = "{header}"'):
        read(tmp_path, lines(f"timestamp,{header}", ROWS, lambda r: f"{r.time},{value(r)}"))


def test_a_mapping_finds_its_header_in_any_case_and_beats_the_mapping_for_all(tmp_path):
    toml = '[columns."*"]\nac_power_kw = "Päc 1"\n'
    toml += '[columns.roof]\nac_power_w = ["pac1", "PAC_2", "Pac 3"]'
    found = read(tmp_path, two("Päc 1,Pac 2", 400, 600), toml)
    assert found.devices() == ["Päc 1", "Pac 2"]
    assert found.kwh() == pytest.approx(kwh(ROWS))
    assert 'maps "Pac 3" as ac_power_w, but no file has it' in found.notes


def test_an_export_of_several_plants_gives_this_one_its_own_rows(tmp_path):
    text = lines(
        "Site,Time,Power (kW)", ROWS, lambda r: f"Barn,{r.time},{r.kw}\nMill,{r.time},{r.kw * 3}"
    )
    with pytest.raises(InputError, match="names several plants"):
        read(tmp_path, text)
    assert read(tmp_path, text, name="Barn").kwh() == pytest.approx(kwh(ROWS))


@pytest.mark.parametrize("header", ["ac_power_kw", "ac_energy_kwh", "PV yield (kWh)"])
def test_output_that_is_either_on_or_off_is_no_running_total(tmp_path, header):
    rows = sunny(minutes=60)
    text = lines(f"timestamp,{header}", rows, lambda r: f"{r.time},{5 * (8 <= r.time.hour < 16)}")
    assert read(tmp_path, text).kwh() == pytest.approx(4 * 8 * 5)


def test_wild_values_do_not_put_the_unit_in_doubt(tmp_path):
    def spell(r):
        return f"{r.time},{65535 if r.time.hour == 3 else r.kw}"

    values = read(tmp_path, lines("timestamp,Power", ROWS, spell), dc_kw=10).frame()["value"]
    assert (values[6], values[24]) == (65535, ROWS[24].kw)


@pytest.mark.parametrize("rating", [{"dc_kw": 10_000}, {"dc_kw": 0.01}, {"ac_kw": 10_000}])
def test_a_rating_in_the_wrong_unit_is_offered_before_a_mapping(tmp_path, rating):
    (name,) = rating
    with pytest.raises(InputError, match=rf"correct {name} in plants.csv.* 10 would fit.*fleet"):
        read(tmp_path, {"a.csv": power("ac_power_kw")}, **rating)
