"""Remaining life of a plant and of each of its tested modules."""

from pv_pipeline.plant import Plant
from pv_pipeline.prognosis.module_life import module_outlook
from pv_pipeline.prognosis.outlook import curve_rows, rul_rows, years_ahead
from pv_pipeline.prognosis.plant_life import plant_outlook
from pv_pipeline.prognosis.tables import RUL, RUL_FORECAST
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.module_tests import module_records


def forecast(plant: Plant, settings: Settings, tables: Tables) -> Tables:
    """`rul` and `rul_forecast`, from degradation, performance_daily, module_tests and tickets."""
    ahead = years_ahead(settings.prognosis.horizon_years)
    whole = plant_outlook(plant, tables, settings.prognosis, ahead)
    outlooks = [whole] if whole else []
    for record in module_records(plant, tables):
        outlooks.append(module_outlook(plant, record, settings.prognosis, ahead))
    rows = {
        RUL: [row for outlook in outlooks for row in rul_rows(outlook, ahead)],
        RUL_FORECAST: [row for outlook in outlooks for row in curve_rows(outlook, ahead)],
    }
    return {table.name: table.from_rows(found) for table, found in rows.items() if found}
