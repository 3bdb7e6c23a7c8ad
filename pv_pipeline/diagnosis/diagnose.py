"""From a plant's symptoms to ranked causes."""

from dataclasses import asdict

from pv_pipeline.diagnosis import gradual, modules
from pv_pipeline.diagnosis.finding import MIN_CONFIDENCE, merged
from pv_pipeline.diagnosis.history import updated_history
from pv_pipeline.diagnosis.sudden import sudden_losses
from pv_pipeline.diagnosis.tables import DIAGNOSES, DIAGNOSES_HISTORY
from pv_pipeline.plant import Plant
from pv_pipeline.schema import Tables
from pv_pipeline.settings import Settings
from pv_pipeline.state_detection.symptoms import read_symptoms


def diagnose(plant: Plant, settings: Settings, tables: Tables) -> Tables:
    """`diagnoses` as of the plant's last day, and `diagnoses_history` brought up to that day."""
    symptoms, tickets = read_symptoms(settings, tables), tables["tickets"]
    candidates = [
        *gradual.ageing(symptoms, settings),
        *gradual.soiling(symptoms, settings),
        *gradual.sensors(symptoms),
        *sudden_losses(symptoms, tables["inverters"], tickets),
        *modules.voc_drift(symptoms),
        *modules.infrared(symptoms, tickets),
    ]
    findings = [finding for finding in merged(candidates) if finding.confidence >= MIN_CONFIDENCE]
    rows = {
        DIAGNOSES: [asdict(finding) | {"rank": i} for i, finding in enumerate(findings, 1)],
        DIAGNOSES_HISTORY: updated_history(tables, findings, symptoms.as_of),
    }
    return {table.name: table.from_rows(found) for table, found in rows.items() if found}
