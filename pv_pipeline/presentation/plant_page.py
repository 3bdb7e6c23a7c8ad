"""What a plant's page shows. Nothing here depends on another plant, so the page can be kept."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pv_pipeline.presentation import charts
from pv_pipeline.presentation.queries import Row, Rows
from pv_pipeline.settings import Settings

_ONE_ROW = (
    "plants",
    "plant_status",
    "daily",
    "degradation",
    "soiling",
    "availability",
    "energy",
    "reliability",
)
_PICTURES = 12


@dataclass(frozen=True)
class Life:
    """The outlook of the plant as a whole, or of one tested module."""

    module_id: str | None
    end: Row
    warning: Row | None
    models: list[Row]
    curve: list[Row]

    @property
    def known(self) -> bool:
        """No year, but a forecast, is a life beyond the horizon."""
        forecast = any(row.forecast_pct is not None for row in self.curve)
        return forecast or self.end.rul_years is not None

    @property
    def chart(self) -> charts.Chart | None:
        return charts.life(self.curve)


def plant_context(rows: Rows, settings: Settings) -> dict[str, Any]:
    single = {name: next(iter(rows[name]), None) for name in _ONE_ROW}
    present = [row for row in rows["findings"] if row.history != "gone"]
    # Short numbers tie the list to the pictures and the plan.
    findings = [Row(**vars(row), number=number) for number, row in enumerate(present, 1)]
    lives = _lives(rows["rul"], rows["rul_forecast"])
    return {
        **rows,
        **single,
        "plant": single["plants"],
        "lives": lives,
        "life": next((life for life in lives if life.known), None),
        "findings": findings,
        "findings_gone": len(rows["findings"]) - len(findings),
        "pictures": _pictures(findings, rows["ir_images"]),
        "columns": charts.columns,
        "performance_chart": charts.performance(single["daily"], rows["events"]),
        "dirt_chart": charts.dirt(single["daily"], rows["events"]),
        "loss_chart": charts.waterfall(single["energy"], rows["losses"], settings.currency),
        "failures_chart": charts.failures(rows["reliability_components"]),
        "survival_chart": charts.survival(rows["reliability_curves"]),
        "plan_chart": charts.site_plan(findings, rows["ir_images"]),
    }


def _lives(rul: Sequence[Row], forecast: Sequence[Row]) -> list[Life]:
    """The plant first, then its modules from the shortest life on."""
    curves, models = defaultdict(list), defaultdict(list)
    for row in forecast:
        curves[row.module_id].append(row)
    for row in rul:
        if row.threshold == "end_of_life":
            models[row.module_id].append(row)
    warnings = {row.module_id: row for row in rul if row.selected and row.threshold == "warning"}
    lives = [
        Life(module_id, end, warnings.get(module_id), ends, curves[module_id])
        for module_id, ends in models.items()
        for end in ends
        if end.selected
    ]
    return sorted(
        lives,
        key=lambda life: (
            life.module_id is not None,
            life.end.rul_years is None,
            life.end.rul_years or 0,
        ),
    )


def _pictures(findings: Sequence[Row], images: Sequence[Row]) -> list[tuple[str, list[Row]]]:
    """The pictures of the worst findings, each once; with no finding, a few of the latest."""
    shown: dict[str, list[Row]] = {}
    for finding in findings:
        if finding.annotated_image:
            shown.setdefault(finding.annotated_image, []).append(finding)
    if not findings:
        shown = {image.annotated_image: [] for image in images[:3] if image.annotated_image}
    return list(shown.items())[:_PICTURES]
