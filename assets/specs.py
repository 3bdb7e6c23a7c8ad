"""What Dagster shows of a table, drawn from its declaration."""

from collections.abc import Collection, Iterable

import dagster as dg

from pv_pipeline.schema import Table

# The layers of OSA-CBM, in the order in which data moves.
LAYERS = (
    ACQUISITION := "acquisition",
    MANIPULATION := "manipulation",
    STATE_DETECTION := "state_detection",
    DIAGNOSIS := "diagnosis",
    PROGNOSIS := "prognosis",
    DECISION_SUPPORT := "decision_support",
    PRESENTATION := "presentation",
)

PLANT_PARTITIONS = dg.DynamicPartitionsDefinition(name="plants")


def match_partitions(instance: dg.DagsterInstance, plant_ids: Collection[str]) -> None:
    """Keep one partition for each plant."""
    name = str(PLANT_PARTITIONS.name)
    known = set(instance.get_dynamic_partitions(name))
    if added := [plant_id for plant_id in plant_ids if plant_id not in known]:
        instance.add_dynamic_partitions(name, added)
    for removed in known.difference(plant_ids):
        instance.delete_dynamic_partition(name, removed)


def table_spec(
    table: Table,
    layer: str,
    deps: Iterable[Table | str] = (),
    *,
    per_plant: bool = False,
    kinds: Iterable[str] = ("parquet",),
) -> dg.AssetSpec:
    """An event costs as much as a plant's quality checks, so one asset a job is `per_plant`.

    A step that has such an asset must not depend on one: Dagster would then ask for a partition
    key, which a run for a batch of plants does not have.
    """
    columns = [
        dg.TableColumn(column.name, column.sql_type, description=column.comment)
        for column in table.stored_columns
    ]
    return dg.AssetSpec(
        table.name,
        description=table.description,
        group_name=layer,
        deps=[dep.name if isinstance(dep, Table) else dep for dep in deps],
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
        kinds=set(kinds),
        partitions_def=PLANT_PARTITIONS if per_plant else None,
    )
