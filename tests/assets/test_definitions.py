import dagster as dg
from pv_pipeline.assets.definitions import defs
from pv_pipeline.assets.specs import LAYERS

from pv_pipeline.stages.catalogue import TABLES
from tests import fleets

SPECS = {spec.key.path[-1]: spec for spec in defs.resolve_all_asset_specs()}


def test_every_table_is_a_described_asset_with_its_columns():
    dg.Definitions.validate_loadable(defs)
    assert all(spec.description for spec in SPECS.values())
    for name, table in TABLES.items():
        shown = SPECS[name].metadata["dagster/column_schema"].columns
        assert [column.name for column in shown] == [c.name for c in table.stored_columns]


def test_data_only_moves_down_the_layers():
    assert {spec.group_name for spec in SPECS.values()} == set(LAYERS)
    for name, spec in SPECS.items():
        for dep in spec.deps:
            source = SPECS[dep.asset_key.path[-1]]
            assert LAYERS.index(source.group_name) <= LAYERS.index(spec.group_name), name


def test_a_range_of_partitions_recomputes_those_plants_and_checks_name_the_failed(
    fleet, monkeypatch
):
    monkeypatch.setenv("PV_FLEET", str(fleet))
    monkeypatch.setattr(
        "pv_pipeline.resources.workspace.start_workers", lambda _: fleets.InlineWorkers()
    )
    (fleet / "telemetry" / "young" / "bad.parquet").write_bytes(b"PAR1")
    before = fleets.computed_at(fleet)
    span = {
        "dagster/asset_partition_range_start": "ageing",
        "dagster/asset_partition_range_end": "young",
    }
    with fleets.instance(fleet) as instance:
        result = defs.resolve_job_def("surveillance").execute_in_process(
            instance=instance, tags=span
        )
    after = fleets.computed_at(fleet)
    assert after["steady"] == before["steady"]
    assert after["ageing"] > before["ageing"]
    checks = {check.check_name: check for check in result.get_asset_check_evaluations()}
    assert not checks["plants_went_through"].passed
    assert "young: telemetry/young/bad.parquet" in checks["plants_went_through"].description
    assert checks["losses_add_up"].passed
