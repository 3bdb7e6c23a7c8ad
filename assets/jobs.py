"""The jobs. Launched by hand each ends by publishing; sensors leave that to one run at the end."""

from collections.abc import Iterable

import dagster as dg
from pv_pipeline.assets import assessment, publication, surveillance

OWN_STEPS = {
    "surveillance": surveillance.ASSETS,
    "diagnosis": (assessment.diagnose,),
    "prognosis": (assessment.forecast,),
    "publication": publication.ASSETS,
}

_DESCRIPTIONS = {
    "surveillance": "From the fleet's files to Rd, soiling, availability, defects and alerts.",
    "diagnosis": "Ranked causes for the plants with an alert.",
    "prognosis": "Remaining life for the plants with a new Rd or new module tests.",
    "publication": "Decisions, SQL models, fleet.duckdb and the report, from what is stored.",
}

JOBS = {
    name: dg.define_asset_job(
        name,
        dg.AssetSelection.assets(*steps, *publication.ASSETS),
        description=_DESCRIPTIONS[name],
    )
    for name, steps in OWN_STEPS.items()
}


def request(
    job: str,
    run_key: str | None = None,
    plants: Iterable[str] = (),
    *,
    full: bool = False,
    tags: dict[str, str] | None = None,
) -> dg.RunRequest:
    """A run of a job's own steps, for some plants or all."""
    steps = OWN_STEPS[job]
    return dg.RunRequest(
        run_key=run_key,
        job_name=job,
        asset_selection=[key for step in steps for key in step.keys],
        run_config={"resources": {"workspace": {"config": {"plants": list(plants), "full": full}}}},
        tags=tags,
    )
