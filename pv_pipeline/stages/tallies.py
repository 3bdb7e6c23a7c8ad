"""The rows that several stages write alike."""

from collections.abc import Iterable
from dataclasses import asdict

import polars as pl

from pv_pipeline.manipulation.quality.tables import DATA_QUALITY
from pv_pipeline.tables import NOTES
from pv_pipeline.telemetry import QualityCount


def quality_rows(counts: Iterable[QualityCount]) -> pl.DataFrame:
    """With `passed` still NULL: it is judged for a whole batch at once."""
    return DATA_QUALITY.from_rows(map(asdict, counts))


def note_rows(**by_topic: Iterable[str]) -> pl.DataFrame:
    return NOTES.from_rows(
        {"topic": topic, "note": note}
        for topic, notes in by_topic.items()
        for note in dict.fromkeys(notes)
    )
