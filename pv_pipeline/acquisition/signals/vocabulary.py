"""The words of column headers. To teach the reader a portal or a language, add words here.

A word matches a whole word of a header. One that ends in * also matches inside a longer word, as
German compounds and Chinese need; the longest such match wins where two overlap.
"""

from functools import lru_cache

from pv_pipeline.acquisition.reading.words import fold

_CONCEPTS = {
    "power": "power* pwr powr p pac pdc ppv pout leistung* puissance potencia potenza vermogen "
    "moc effekt 功率* 電力* мощность",
    "energy": "energy* energie* energia energi e eac enwh yield* ertrag* ertrage opbrengst* "
    "rendimiento etoday etotal eday 电量* 発電量* энергия",
    "produced": "produc* produkt* produz* prodott* produit* generat* gen generac* generad* gerac* "
    "gerad* erzeug* yield* ertrag* opbrengst* opgewekt opwek* output out pout uzysk 发电* 発電* "
    "выработка",
    "solar": "pv ppv fv solar solaire solare photovolt* fotovolt* zonne* 光伏*",
    "ac": "ac pac eac wac kwac mwac 交流*",
    "dc": "dc pdc wdc kwdc mwdc mppt mpp string str input combiner 直流*",
    "inverter": "inverter* inv wr wechselrichter* onduleur* inversor* omvormer* falownik 逆变器*",
    "meter": "meter metering zahler compteur contador contatore",
    "whole": "plant site system sum all anlage* summe station park farm combined overall",
    "total": "total tot totale totaal gesamt* etotal 总*",
    "running": "cumul* accumul* acumul* kumul* cum lifetime life counter zahlerstand* reading "
    "register odometer 累计*",
    "period": "today daily day tages* tag heute etoday eday interval delta period hourly jour "
    "diaria giornaliera dag 当日* 日发电*",
    "phase": "phase* fase l",
    "grid": "grid netz* reseau red rete net",
    "export": "export* feed feedin fed einspeis* eingespeist* sold sell inject* inyec* immess* "
    "teruglever* delivered 上网*",
    "irradiance": "irrad* irr insol* radiat* radiac* strahlung* einstrahl* instraling rayonnement "
    "ensoleillement irraggiamento pyran* sun poa ghi gti gpoa gii 辐照* 辐射* 日射*",
    "tilted": "poa gpoa gti gii plane tilt* inclin* geneigt* modulebene* array 斜面* 倾斜*",
    "horizontal": "ghi horiz* hor 水平*",
    "global": "global*",
    "temperature": "temp temps temperat* tmp t tmod tamb tcell tair tbom 温度* 気温* температура",
    "module": "modul* mod tmod panel* paneel* panneau pannello cell tcell bom tbom back "
    "backsheet 组件*",
    "ambient": "ambien* amb tamb air tair aire aria outdoor outside aussen* umgebung* luft* "
    "buiten* exterieur* exterior environment* 环境* 気温*",
    "wind": "wind* vent viento vento ws 风速*",
    "rain": "rain* precip* prcp regen niederschlag* pluie lluvia pioggia neerslag 雨量* 降水*",
    # Not the plant's own production or weather, whatever else the header says.
    "other": "consum* consom* verbrauch* verbruik* verb usage used use load loads last demand "
    "home house household haus* import* purchas* bought buy bezug* bezogen* preliev* received "
    "batter* bateria batt bat akku storage speicher* charge charged charging discharg* "
    "ladung* laden soc self "
    "eigen* autoconsum* autark* direct direkt* from to backup eps aux auxiliary diesel genset "
    "turbine ev wallbox heat* heiz* pump* boiler reactiv* blind* apparent schein* var kvar "
    "mvar varh kvarh va kva kvah factor faktor* cos pf expect* forecast* predict* prognos* "
    "estimat* theor* simulat* modeled modelled budget target soll anticipat* potential possible "
    "availab* limit* setpoint curtail* derat* nominal rated nenn* install* capacity kwp wp mwp "
    "peak max maximum min minimum std stdev sd specific spez* normali* ratio pr efficien* "
    "percent pct revenue income earning* saving* cost price eur usd gbp cny loss* lost verlust* "
    "co coal tree trees clear clearsky cs dni dhi diffus* normal beam albedo reflect* rear "
    "extraterr* gust direction dir richtung* chill dew flag status state quality alarm error "
    "mask code mode hours duration voltage spannung* current frequency month monthly monat* "
    "year yearly annual jahr* week weekly yesterday previous internal cabinet heatsink "
    "用电* 充电* 放电* 无功* 理论* 购电* 消費*",
    # Words that say nothing either way.
    "plain": "active real wirk* actual measured avg average mean mittel* inst instant "
    "instantaneous now value values in of the and de del di la sn analog smp sensor speed "
    "geschwindigkeit* this data 有功*",
}

UNITS = {
    "w": "w watt watts wac wdc",
    "kw": "kw kilowatt kilowatts kwac kwdc",
    "mw": "mw megawatt megawatts mwac mwdc",
    "wh": "wh enwh watthours",
    "kwh": "kwh",
    "mwh": "mwh",
    "c": "c degc celsius",
    "f": "f degf fahrenheit",
    "k": "k kelvin",
    "ms": "ms mps",
    "kmh": "kmh kph",
    "mph": "mph",
    "mm": "mm",
    "in": "inch inches",
}
UNIT_OF = {word: unit for unit, words in UNITS.items() for word in words.split()}

_WORDS: dict[str, set[str]] = {}
_STEMS: dict[str, set[str]] = {}
for _concept, _listed in _CONCEPTS.items():
    for _word in fold(_listed).split():
        (_STEMS if _word.endswith("*") else _WORDS).setdefault(_word.rstrip("*"), set()).add(
            _concept
        )
# A shorter stem must start the word: `rain` is not in `drain`, nor `wind` in `geschwindigkeit`.
_SHORTEST_INNER_STEM = 5


@lru_cache(maxsize=20_000)
def concepts_of(word: str) -> frozenset[str]:
    if word in _WORDS:
        return frozenset(_WORDS[word])
    stems = [
        stem
        for stem in _STEMS
        if word.startswith(stem)
        or (stem in word and (len(stem) >= _SHORTEST_INNER_STEM or not stem.isascii()))
    ]
    longest = [stem for stem in stems if not any(stem in s and stem != s for s in stems)]
    return frozenset(concept for stem in longest for concept in _STEMS[stem])


def _names(listed: str) -> tuple[str, ...]:
    return tuple(fold(listed).split())


# Whole headers, without their spaces and punctuation, most telling first.
DEVICE_HEADERS = _names(
    "inverterid invertername inverter inverterno inverternumber invid inv devicename deviceid "
    "device manageobject invertersn inverterserial inverterserialnumber serialnumber serialno "
    "serial devicesn sn equipment equipmentid equipmentname sourcekey wechselrichter wr gerat "
    "seriennummer onduleur inversor omvormer 设备名称"
)
PLANT_HEADERS = _names(
    "plantid plant plantname siteid site sitename systemid systemname stationname anlage 电站名称"
)
TIME_WORDS = _names(
    "timestamp datetime time date ts dt period measured start end datum zeit zeitstempel uhrzeit "
    "zeitpunkt zeitraum fecha hora heure horodatage data ora tijd "
    "day hour epoch unix utc 时间 日期 日時"
)
CALENDAR_PARTS = {
    "year": _names("year yyyy yr jahr annee ano anno jaar"),
    "month": _names("month mo monat mois mes mese maand"),
    "day": _names("day dd dy tag jour dia giorno dag"),
    "hour": _names("hour hh hr stunde heure hora ora uur hourending he"),
    "minute": _names("minute min minuto minuut"),
}
END_WORDS = _names("end ending ende fin fine bis to until")
