"""Layouts of portals and loggers, filled with a plant whose energy is known."""

# Headers are kept as the portals write them, in one line.
# ruff: noqa: E501, SIM905

import json
from datetime import UTC, date, timedelta

import pytest

from tests.acquisition.exports import as_xls, as_xlsx, daily, kwh, lines, read, sunny

ROWS = sunny()
DAYS = daily(sunny(days=20))
STEP = timedelta(minutes=30)


def comma(number):
    return f"{number:.3f}".replace(".", ",")


def grouped(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


INTERVALS = {
    "meteocontrol": lines(
        "Anlage\tSolarpark Nord\nZeitraum\t11.05.2024 - 14.05.2024\nErstellt\t15.05.2024 08:00\n"
        "Intervall\t30\n\nDatum\tUhrzeit\tEinstrahlung [W/m²]\tLeistung [kW]\tPR [%]",
        ROWS,
        lambda r: f"{r.time:%d.%m.%Y\t%H:%M}\t{comma(r.kw * 120)}\t{comma(r.kw) if r.kw else '-'}\t-",
    ).encode("utf-16"),
    "huawei by inverter": as_xlsx(
        Sheet1=[
            ["Time range:", "2024-05-11 00:00:00 - 2024-05-14 23:59:59"],
            ["Export Time:", "2024-05-15 09:12:44"],
            [],
            "Site Name|Management Domain|ManageObject|Start Time|Active power(kW)|Daily energy(kWh)|"
            "Total input power(kW)|Total yield(kWh)|Internal temperature(℃)|Inverter status".split("|"),
            *(
                ["Barn", "/Acme", f"Logger/Inverter(COM1-{n})", f"{r.time} DST", r.kw * s,
                 r.today_kwh * s, r.kw * s * 1.03, r.total_kwh * s, 41.5, "Grid connected"]
                for r in ROWS
                for n, s in ((1, 0.4), (2, 0.6))
            ),
        ]
    ),
    "fronius": lines(
        "Date and time,Energy | Symo 8.2-3-M (1),Energy MPP1 | Symo 8.2-3-M (1),Consumed directly,"
        "Consumption,Energy from grid,Energy to grid,PV production\n"
        "[dd.MM.yyyy HH:mm],[Wh],[Wh],[Wh],[Wh],[Wh],[Wh],[Wh]",
        ROWS,
        lambda r: f"{r.time:%d.%m.%Y %H:%M},{r.kwh * 1e3},{r.kwh * 520},90,200,110,7,{r.kwh * 1e3}",
    ),
    "growatt": as_xls(
        history=[
            ["Inverter history data"],
            "Serial number,Time,Status,Vpv1(V),Ppv1(W),Ppv2(W),Ppv(W),Pac(W),PacR(W),PacS(W),PacT(W),"
            "Eac_today(kWh),Eac_total(kWh),Temperature(℃)".split(","),
            *(
                ["AB12345678", str(r.time), "Normal", 310, r.kw * 500, r.kw * 530, r.kw * 1030,
                 r.kw * 1e3, *[r.kw * 333] * 3, r.today_kwh, r.total_kwh, 40]
                for r in reversed(ROWS)
            ),
        ]
    ),
    "goodwe": lines(
        "Plant Name,Barn\nReport Date,11.05.2024\nTime,PV(W),SOC(%),Battery(W),Meter(W),Load(W)",
        ROWS,
        lambda r: f"{r.time:%d.%m.%Y %H:%M:%S},{r.kw * 1e3},55,0,{r.kw * 1e3 - 400},400",
    ),
    "solaredge chart": lines(
        "Time,Consumption (W),Export (W),Import (W),Self Consumption (W),System Production (W)",
        ROWS,
        lambda r: f'{r.time:%d/%m/%Y %H:%M},"500","3","4","200","{r.kw * 1e3 or ""}"',
    ),
    "solaredge inverters": lines(
        "Time,Inv1 Eac (Wh),Inv2 Eac (Wh)",
        ROWS,
        lambda r: f"{r.time:%m/%d/%Y %H:%M},{r.kwh * 500},{r.kwh * 500}",
    ),
    "solaredge meters": json.dumps(
        {
            "energyDetails": {
                "timeUnit": "QUARTER_OF_AN_HOUR",
                "unit": "Wh",
                "meters": [
                    {"type": name, "values": [{"date": str(r.time), "value": r.kwh * s} for r in ROWS]}
                    for name, s in (("FeedIn", 600), ("Production", 1000), ("Consumption", 450))
                ],
            }
        }
    ),
    "enphase report": lines(
        "Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh)",
        ROWS,
        lambda r: f'{r.time} +0000,"{r.kwh * 1e3:,.0f}",310,0',
    )
    + 'Total,"150,000",1,1\n',
    "enphase api": json.dumps(
        {
            "system_id": 7,
            "intervals": [
                {"end_at": (r.time + STEP).replace(tzinfo=UTC).timestamp(), "devices_reporting": 20,
                 "powr": r.kw * 1e3, "enwh": r.kwh * 1e3}
                for r in ROWS
            ],
        }
    ),
    "tesla": lines(
        "Date time,Home (kW),Solar (kW),Powerwall (kW),Grid (kW),Energy Remaining (%)",
        ROWS,
        lambda r: f"{r.time:%Y-%m-%dT%H:%M:%S}.000Z,0.6,{r.kw},0.1,{0.5 - r.kw:.3f},80",
    ),
    "solar-log": lines(
        "#Datum;Uhrzeit;INV;Pac (W);DaySum (Wh);Status",
        ROWS,
        lambda r: f"{r.time:%d.%m.%y;%H:%M:%S};1;{r.kw * 1e3:.0f};{r.today_kwh * 1e3:.0f};7",
    ),
    "victron": lines(
        "timestamp,Solar Charger [256],Solar Charger [256],System overview [0]\n"
        "Europe/Lisbon (+00:00),PV power,Yield today,AC Consumption L1\n,W,kWh,W",
        ROWS,
        lambda r: f"{r.time},{r.kw * 1e3},{r.today_kwh},300",
    ),
    "campbell": lines(
        '"TOA5","Site","CR1000","1234","CR1000.Std.32","CPU:pv.CR1","51","Half"\n'
        '"TIMESTAMP","RECORD","AC_Power_Avg","AC_Power_Max","POA_Avg","AirTC_Avg"\n'
        '"TS","RN","kW","kW","W/m^2","Deg C"\n"","","Avg","Max","Avg","Avg"',
        ROWS,
        lambda r: f'"{r.time + STEP}",1,{r.kw},{r.kw * 1.3},{r.kw * 120 or chr(34) + "NAN" + chr(34)},9',
    ),
    "sma two inverters": lines(
        "sep=;\nVersion CSV1|Tool SE|Delimiter semicolon|Decimalpoint comma|Precision 3\n\n"
        ";SN: 2100111111;SN: 2100111111;SN: 2100222222;SN: 2100222222\n"
        ";SB 5000TL-20;SB 5000TL-20;STP 3000;STP 3000\n;2100111111;2100111111;2100222222;2100222222\n"
        ";Total yield;Power;Total yield;Power\n;Counter;Analog;Counter;Analog\n"
        "dd/MM/yyyy HH:mm;kWh;kW;kWh;kW",
        ROWS,
        lambda r: f"{r.time + STEP:%d/%m/%Y %H:%M};"
        + ";".join(comma(v * s) for s in (0.6, 0.4) for v in (r.total_kwh + r.kwh, r.kw)),
    ),
    "merged cells": as_xlsx(
        Data=[
            ["Time", "Inverter 1", None, "Inverter 2", None],
            [None, "Power (kW)", "Voltage (V)", "Power (kW)", "Voltage (V)"],
            *([r.time, r.kw * 0.3, 230, r.kw * 0.7, 231] for r in ROWS),
        ]
    ),
    "meter and inverters": lines(
        "Timestamp,Inverter 1 AC Power (kW),Inverter 2 AC Power (kW),Total AC Power (kW)",
        ROWS,
        lambda r: f"{r.time},{r.kw * 0.505},{r.kw * 0.505},{r.kw}",
    ),
    "spaces": lines("date  time   ac_power_kw", ROWS, lambda r: f"{r.time:%Y-%m-%d %H:%M} {r.kw:8.3f}"),
    "net meter": lines("Time,Yield (kWh)", ROWS, lambda r: f"{r.time},{r.total_kwh - 1e-4 * ROWS.index(r)}"),
    "year first, twelve hours": lines("Time,PV (kW)", ROWS, lambda r: f"{r.time:%Y-%m-%d %I:%M:%S %p},{r.kw}"),
    "ctime": lines("Time,PV (kW)", ROWS, lambda r: f"{r.time:%a %b %d %H:%M:%S %Y},{r.kw}"),
    "time first": lines("Time,PV (kW)", ROWS, lambda r: f"{r.time:%H:%M %d/%m/%Y},{r.kw}"),
    "digits alone": lines("time,P (W)", ROWS, lambda r: f"{r.time:%Y%m%d:%H%M},{r.kw * 1e3}"),
    "lines left in one cell": as_xlsx(Data=[["Time;PV (kW)"], *([f"{r.time};{comma(r.kw)}"] for r in ROWS)]),
    "lines quoted whole": lines('"Time,PV (kW)"', ROWS, lambda r: f'"{r.time},{r.kw}"'),
    "phases": lines(
        "Time,Power L1 (W),Power L2 (W),Power L3 (W)",
        ROWS,
        lambda r: f"{r.time},{r.kw * 300},{r.kw * 300},{r.kw * 400}",
    ),
    "french": lines(
        "Horodatage;Consommation (kWh);Énergie produite (kWh);Énergie injectée (kWh)",
        ROWS,
        lambda r: f"{r.time:%d/%m/%Y %Hh%M};0,4;{comma(r.kwh)};0,1",
    ).encode("cp1252"),
    "spanish": lines(
        "Fecha;Hora;Potencia activa (W);Consumo (W)",
        ROWS,
        lambda r: f"{r.time:%d-%m-%Y;%H:%M};{grouped(r.kw * 1e3)};350,00",
    ),
    "chinese": lines(
        "时间,有功功率(kW),当日发电量(kWh),用电量(kWh)",
        ROWS,
        lambda r: f"{r.time.year}年{r.time.month}月{r.time.day}日 {r.time:%H:%M},{r.kw},{r.today_kwh},3",
    ).encode("gbk"),
    "web page named xls": "<html><body><table><tr><th>Time</th><th>Yield (kWh)</th></tr>"
    + "".join(f"<tr><td>{r.time}</td><td>{r.kwh}</td></tr>" for r in ROWS)
    + "</table></body></html>",
    "calendar columns": lines(
        "Source,Latitude,Longitude\nModel,39.7,-105.2\nYear,Month,Day,Hour,Minute,AC Output (W)",
        ROWS,
        lambda r: f"{r.time:%Y,%m,%d,%H,%M},{r.kw * 1e3}",
    ),
    "periods": lines(
        "Date,Period,Generation (kWh)",
        ROWS,
        lambda r: f"{r.time:%Y-%m-%d,%H:%M}-{r.time + STEP:%H:%M},{r.kwh}",
    ),
    "hour 24": lines(
        "Date,Time,Generation (kWh)",
        ROWS,
        lambda r: f"{r.time:%Y-%m-%d},{r.time + STEP:%H:%M},{r.kwh}".replace(",00:00", ",24:00"),
    ),
    "units in cells": lines(
        "Time,PV output",
        ROWS,
        lambda r: f"{r.time},{r.kw} kW" if r.kw >= 1 else f"{r.time},{r.kw * 1e3:.0f} W",
    ),
    "negative meter": lines("Time,PV power (kW)", ROWS, lambda r: f"{r.time},{-r.kw}"),
    "total of the day": lines("Time,E-Today (kWh)", ROWS, lambda r: f"{r.time},{r.today_kwh}"),
    "total of a life": lines("Time,Energy (Wh)", ROWS, lambda r: f"{r.time},{r.total_kwh * 1e3}"),
    "total that is none": lines("Time,Total yield (kWh)", ROWS, lambda r: f"{r.time},{r.kwh}"),
    "columns in json": json.dumps(
        {"hourly": {"time": [str(r.time) for r in ROWS], "pv_power_kw": [r.kw for r in ROWS]}}
    ),
}  # fmt: skip

DAILY = {
    "huawei": as_xlsx(
        Sheet1=[
            ["Plant Report_Barn"],
            "Statistical Period|Total String Capacity (kWp)|Global Irradiation (kWh/㎡)|Average "
            "Temperature(°C)|Theoretical Yield (kWh)|PV Yield (kWh)|Inverter Yield (kWh)|Total Yield "
            "(kWh)|Export (kWh)|Specific Energy (kWh/kWp)|Peak Power (kW)|Revenue (€)".split("|"),
            *(
                [str(day), 10, e / 8, None, e * 1.2, e, e * 0.98, 9000 + 60 * n, e / 2, e / 10, 8, 4]
                for n, (day, e) in enumerate(DAYS.items())
            ),
        ]
    ),
    "pvoutput": lines(
        "Date,Generated,Efficiency,Exported,Peak Power,Conditions",
        DAYS.items(),
        lambda d: f"{d[0]:%d/%m/%y},{d[1]:.3f}kWh,4.1kWh/kW,1.000kWh,7.9kW,Fine",
    ),
    "sunny portal": lines(
        " ;Barn / Total yield / Meter Change [kWh];Barn / Specific yield [kWh/kWp]",
        DAYS.items(),
        lambda d: f"{d[0]:%m/%d/%y};{d[1]:.2f};3.2",
    ),
    "month names": lines(
        "Day,Solar Energy (kWh)", DAYS.items(), lambda d: f'"{d[0]:%a, %b %d, %Y}",{d[1]}'
    ),
    "digits": lines("date,energy_wh", DAYS.items(), lambda d: f"{d[0]:%Y%m%d},{d[1] * 1e3}"),
    "stamped at dusk": lines(
        "Time,Daily yield (kWh)", DAYS.items(), lambda d: f"{d[0]} 23:59:59,{d[1]}"
    ),
}  # fmt: skip


@pytest.mark.parametrize("portal", INTERVALS)
def test_an_export_by_interval_gives_each_day_its_energy_at_the_right_hour(tmp_path, portal):
    found = read(tmp_path, INTERVALS[portal])
    assert found.kwh() == pytest.approx(kwh(ROWS), rel=1e-3)
    power = found.frame(device=found.devices()[0]).drop_nulls()
    first = power.filter(power["value"] > 0.01).row(0, named=True)
    assert first["timestamp"].replace(tzinfo=None) == next(r.time for r in ROWS if r.kw)
    assert first["interval_s"] == 1800


@pytest.mark.parametrize("portal", DAILY)
def test_a_daily_export_gives_each_day_its_energy(tmp_path, portal):
    found = read(tmp_path, DAILY[portal], timezone="America/Denver")
    assert found.by_day("America/Denver") == pytest.approx(DAYS, rel=1e-3)


@pytest.mark.parametrize(
    ("portal", "devices"),
    [
        ("huawei by inverter", ["Logger/Inverter(COM1-1)", "Logger/Inverter(COM1-2)"]),
        ("solaredge inverters", ["Inv1", "Inv2"]),
        ("sma two inverters", ["SN: 2100111111", "SN: 2100222222"]),
        ("merged cells", ["Inverter 1", "Inverter 2"]),
        ("meter and inverters", ["Inverter 1", "Inverter 2", None]),
        ("phases", [None]),
        ("growatt", [None]),
    ],
)
def test_inverters_are_told_apart_and_phases_are_not(tmp_path, portal, devices):
    assert read(tmp_path, INTERVALS[portal]).devices() == devices


def test_daily_irradiation_becomes_mean_irradiance(tmp_path):
    light = read(tmp_path, DAILY["huawei"]).frame("ghi_wm2")
    assert light["value"][0] == pytest.approx(DAYS[date(2024, 5, 11)] / 8 * 1000 / 24)


def test_weather_is_converted_and_missing_codes_are_not(tmp_path):
    text = (
        "Time,POA irradiance (kW/m2),Module temperature (°F),Ambient (K),Wind speed (km/h),Rain (in)\n"
        "2024-05-11 12:00,0.8,104,293.15,36,0.5\n2024-05-11 13:00,-9999,-999,283.15,0,0\n"
    )
    values = {
        signal: f["value"].to_list() for (signal, _), f in read(tmp_path, text).channels.items()
    }
    assert values == {
        "poa_wm2": [800, -9999],
        "module_temp_c": [pytest.approx(40), -999],
        "ambient_temp_c": [pytest.approx(20), pytest.approx(10)],
        "wind_ms": [pytest.approx(10), 0],
        "rain_mm": [12.7, 0],
    }


def test_files_of_one_day_take_their_date_from_their_name(tmp_path):
    files = {
        f"day_{day:%Y%m%d}.csv": lines(
            "Time;Power [kW]",
            [r for r in ROWS if r.time.date() == day],
            lambda r: f"{r.time:%I:%M %p};{r.kw}",
        )
        for day in daily(ROWS)
    }
    assert read(tmp_path, files).by_day() == pytest.approx(daily(ROWS))
