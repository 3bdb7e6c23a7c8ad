"""People's words for kinds of work, components and technologies, and ours for them."""

from collections.abc import Mapping

from pv_pipeline.acquisition.reading.words import fold, squash, tokens

# The first entry with a phrase in the text wins. A phrase's last word may be the start of a word
# if it ends in *, or its end if it starts with *, as in German compounds.
_TICKET_TYPES = {
    "corrective": "corrective, correctiv*, corrett*, corretiv*, curati*, korrekt*, unplanned, "
    "unscheduled, non scheduled, not planned, ungeplant*, cm, reactive, breakdown, break fix",
    "cleaning": "clean*, wash*, *reinigung, nettoyage, limpieza, limpeza, pulizia, lavaggio, "
    "lavado, schoonmaak",
    "repowering": "repower*, revamp*, retrofit*, upgrad*, expansion, extension, erweiterung",
    "preventive": "preventi*, preventa*, praventiv*, predictive, pm, ppm, planned, scheduled, "
    "routine, periodic, annual, inspect*, inspek*, inspec*, ispezione, vegetation, mow*, grass, "
    "weed*, landscap*, *wartung, geplant*, entretien, onderhoud, calibrat*, thermograph*",
    "monitoring": "monitor*, communicat*, comms, comm, scada, telemetry, data, *uberwachung, "
    "supervision, surveillance, remote",
    "corrective ": "repair*, fault*, fail*, outage*, emergenc*, incident*, defect*, defekt*, "
    "broken, fix, trip*, replac*, warranty, alarm, down*, troubleshoot*, *storung, *ausfall, "
    "reparat*, instandsetzung, panne, depannage, averia, guasto, storing, falla, falha",
}
_COMPONENTS = {
    "fuse": "fuse*, *sicherung, sicherungen, fusib*, fusivel, zekering*",
    "diode": "diod*, *diode, bypass",
    "connector": "connector*, connecteur*, conector*, connettor*, mc 4, plug*, *stecker, "
    "steckverbind*",
    "main_ac_breaker": "main ac breaker*, main breaker*, main switch*, main circuit breaker*, "
    "main ac circuit breaker*, general ac*, general switch*, main ac*, hauptschalter",
    "dc_breaker": "dc breaker*, dc circuit breaker*, dc switch*, dc disconnect*, dc isolator*, "
    "dc cb, breaker dc, dc schalter, dc trennschalter",
    "ac_breaker": "ac breaker*, ac circuit breaker*, ac switch*, ac disconnect*, ac isolator*, "
    "ac cb, breaker ac, ac schalter",
    "grid_interface": "grid interface*, grid protection*, interface protection*, grid relay*, "
    "protection relay*, interface device, na schutz",
    "inverter": "inverter*, invertor*, inv, *wechselrichter, wr, onduleur*, inversor*, omvormer*, "
    "pcs, microinverter*",
    # A panel or module of these kinds is electronics, not a PV module.
    "": "control*, comm*, modem, igbt, power module, display, alarm, electric*, distribution, "
    "switch*, ac panel, io",
    "module": "modul*, *modul, *module, panel*, paneel, panneau*, pannell*, placa*",
}
_TECHNOLOGIES = {
    "thin-film": "thin*, cdte, cd te, cigs, cis, a si, asi, amorph*, dunnschicht*",
    "poly-si": "poly*, multi*, poli*, mc si",
    "mono-si": "mono*, perc, topcon, top con, hjt, hit, ibc, sc si",
}
_TRACKING = {
    "": "dual*, two*, 2, double",
    "fixed": "fix*, none, no, false, 0, static, fest*, fij*, fiss*",
    "single_axis": "single*, 1, one axis, sat, hsat, track*, yes, true, einachsig*",
}
_INVERTER_KINDS = {"central": "central*, zentral*", "string": "string*, strang*"}


def _lookup(text: str, table: Mapping[str, str]) -> str | None:
    # Split at capitals for ACBreaker, and not for CdTe.
    spoken = [f" {' '.join(tokens(spelling))} " for spelling in (text, fold(text))]
    for ours, phrases in table.items():
        for phrase in phrases.split(", "):
            start = "" if phrase.startswith("*") else " "
            end = "" if phrase.endswith("*") else " "
            if any(f"{start}{phrase.strip('*')}{end}" in words for words in spoken):
                return ours.strip() or None
    return None


def _own(text: str, words: Mapping[str, str]) -> str | None:
    return next((ours for theirs, ours in words.items() if squash(theirs) == squash(text)), None)


def snake_case(text: str) -> str:
    return "_".join(tokens(fold(text))) or text


def ticket_type(text: str, words: Mapping[str, str]) -> str:
    return _own(text, words) or _lookup(text, _TICKET_TYPES) or "other"


def ticket_component(text: str, words: Mapping[str, str]) -> str:
    return snake_case(_own(text, words) or _lookup(text, _COMPONENTS) or text)


def listed_component(text: str, has_rate: bool) -> str:
    """In a bill of components `inverter fan` with its own rate is a component of its own."""
    ours = _lookup(text, _COMPONENTS)
    words = [word for word in tokens(text) if word not in ("pv", "solar")]
    is_longer = ours is not None and len(words) > len(ours.split("_"))
    return snake_case(text) if ours is None or (is_longer and has_rate) else ours


def variant(text: str) -> str:
    return technology(text) or _lookup(text, _INVERTER_KINDS) or text.lower()


def technology(text: str) -> str | None:
    return _lookup(text, _TECHNOLOGIES)


def tracking(text: str) -> str | None:
    return _lookup(text, _TRACKING)
