"""What all steps share: the workspace, the choice of plants, retries, and the events they emit."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from graphlib import TopologicalSorter
from typing import Any

import dagster as dg
from pv_pipeline.assets.specs import PLANT_PARTITIONS
from pv_pipeline.resources import workspace as workspaces
from pv_pipeline.resources.refresh import Refreshed, refresh, with_references
from pv_pipeline.resources.staleness import plant_files_digest
from pv_pipeline.resources.workspace import Workspace
from pydantic import Field

from pv_pipeline.errors import DISK_ERRORS, FleetError, StorageError
from pv_pipeline.stages.catalogue import STORED_TABLES
from pv_pipeline.stages.stage import Stage

Results = Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]
Metadata = Mapping[str, Mapping[str, Any]]  # by asset

_LISTED_IN_A_CHECK = 50


class Scope(dg.Config):
    """Which plants a run is for. A run for partitions ignores it and recomputes those plants."""

    plants: list[str] = Field(default=[], description="Only these plants; empty for all.")
    full: bool = Field(default=False, description="Recompute unchanged plants too.")


@dg.resource(
    config_schema=Scope.to_config_schema(),
    description="The fleet of PV_FLEET and its warehouse (PV_OUT), locked for the run.",
)
def workspace_resource(context: dg.InitResourceContext) -> Iterator["Run"]:
    with _final_failures(), workspaces.current() as workspace:
        yield Run(workspace, Scope(**context.resource_config))


class Run:
    """One Dagster run's view of the workspace."""

    def __init__(self, workspace: Workspace, scope: Scope) -> None:
        self.workspace = workspace
        self._scope = scope

    def plants(self, context: dg.AssetExecutionContext) -> set[str] | None:
        """None for the whole fleet."""
        chosen = _partitions(context) or self._scope.plants
        return with_references(self.workspace, chosen or None)

    def forced(self, context: dg.AssetExecutionContext) -> bool:
        return self._scope.full or bool(_partitions(context))

    def refresh(self, context: dg.AssetExecutionContext, stage: Stage) -> Refreshed:
        refreshed = refresh(self.workspace, stage, self.plants(context), force=self.forced(context))
        context.log.info(
            f"{len(refreshed.computed)} plants computed, {len(refreshed.failed)} failed."
        )
        log_failures(context, refreshed)
        if not _partitions(context):
            self._log_partitions(context, stage, refreshed.computed)
        return refreshed

    def _log_partitions(
        self, context: dg.AssetExecutionContext, stage: Stage, computed: Sequence[str]
    ) -> None:
        """Changed plants are no contiguous range, so a batch names its partitions one by one."""
        specs = context.assets_def.specs_by_key
        keys = [key for key in context.selected_asset_keys if specs[key].partitions_def]
        entries = self.workspace.store.entries(stage.name)
        for plant_id in computed if keys else ():
            if stage.folder and not plant_files_digest(self.workspace, stage.folder, plant_id):
                continue
            for key in keys:
                rows = entries[plant_id].rows.get(key.path[-1])
                metadata = {} if rows is None else {"dagster/partition_row_count": rows}
                context.log_event(
                    dg.AssetMaterialization(key, partition=plant_id, metadata=metadata)
                )

    def materialised(
        self, context: dg.AssetExecutionContext, figures: Metadata | None = None
    ) -> Results:
        """A result for each selected asset, after those it depends on."""
        specs = context.assets_def.specs_by_key
        graph = {key: [dep.asset_key for dep in spec.deps] for key, spec in specs.items()}
        for key in TopologicalSorter(graph).static_order():
            if key in context.selected_asset_keys:
                name = key.path[-1]
                metadata = dict((figures or {}).get(name, {}))
                if name in STORED_TABLES:
                    metadata["dagster/row_count"] = self.workspace.row_count(name)
                yield dg.MaterializeResult(asset_key=key, metadata=metadata)


def log_failures(context: dg.AssetExecutionContext, refreshed: Refreshed) -> None:
    for plant_id, outcome in refreshed.failed.items():
        context.log.error(f"{plant_id}: {outcome.error}\n{outcome.trace or ''}")


def _partitions(context: dg.AssetExecutionContext) -> list[str]:
    """Read off the run, since a step of fleet-wide tables has no partitions of its own."""
    tags = context.run.tags
    if single := tags.get("dagster/partition"):
        return [single]
    first, last = (tags.get(f"dagster/asset_partition_range_{end}") for end in ("start", "end"))
    if first is None or last is None:
        return []
    keys = list(context.instance.get_dynamic_partitions(str(PLANT_PARTITIONS.name)))
    return keys[keys.index(first) : keys.index(last) + 1]


def step(
    specs: Sequence[dg.AssetSpec], checks: Sequence[dg.AssetCheckSpec] = ()
) -> Callable[[Callable[[dg.AssetExecutionContext, Run], Results]], dg.AssetsDefinition]:
    """Make one step of a function. It computes all its assets together, whichever are selected."""

    def decorate(
        function: Callable[[dg.AssetExecutionContext, Run], Results],
    ) -> dg.AssetsDefinition:
        def compute(context: dg.AssetExecutionContext):  # type: ignore[no-untyped-def]
            selected = {key.name: key.asset_key for key in context.selected_asset_check_keys}
            with _final_failures():
                for result in function(context, context.resources.workspace):
                    if not isinstance(result, dg.AssetCheckResult):
                        yield result
                    elif result.check_name in selected:
                        yield result._replace(asset_key=selected[result.check_name])

        return dg.multi_asset(
            name=function.__name__,
            description=function.__doc__,
            specs=specs,
            check_specs=checks,
            can_subset=True,
            required_resource_keys={"workspace"},
            backfill_policy=dg.BackfillPolicy.single_run(),
            # Stored batches are not computed again, so a retry goes on where the fault struck.
            retry_policy=dg.RetryPolicy(max_retries=2, delay=1, backoff=dg.Backoff.EXPONENTIAL),
        )(compute)

    return decorate


@contextmanager
def _final_failures() -> Iterator[None]:
    """Ctrl-C, and faults that no retry mends, end the run at once, with their own words."""
    try:
        yield
    except (FleetError, StorageError) as error:
        raise dg.Failure(str(error), allow_retries=False) from None
    except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
        raise dg.Failure("it was interrupted.", allow_retries=False) from None
    except OSError as error:
        if error.errno not in DISK_ERRORS:
            raise
        raise dg.Failure(f"Cannot write: {error.strerror}.", allow_retries=False) from error


def verdict(
    name: str,
    offenders: Sequence[str],
    severity: dg.AssetCheckSeverity = dg.AssetCheckSeverity.ERROR,
) -> dg.AssetCheckResult:
    """A check's result, from one line for each plant or file that fails it."""
    shown = "\n".join(offenders[:_LISTED_IN_A_CHECK])
    return dg.AssetCheckResult(
        check_name=name,
        passed=not offenders,
        severity=severity,
        description=f"{len(offenders)} failed, first {offenders[0]}" if offenders else None,
        metadata={"failed": len(offenders), **({"which": shown} if offenders else {})},
    )


def failures(workspace: Workspace, stage: Stage) -> list[str]:
    entries = workspace.store.entries(stage.name)
    return [f"{p}: {entry.error}" for p, entry in sorted(entries.items()) if entry.error]
