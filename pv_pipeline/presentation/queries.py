"""What the pages read from the published database, as plain rows."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace

import duckdb

Connection = duckdb.DuckDBPyConnection
Row = SimpleNamespace
# A page's rows, by the name of the query that gave them.
Rows = Mapping[str, list[Row]]

# The fleet's page lists so many; each plant's page has all of its own.
FLEET_ACTIONS = 500
# Without a limit DuckDB keeps every block that it has read, and memory grows with the fleet.
_MEMORY_LIMIT = "200MB"
# The days of so many plants fit in that limit, even with thirty years each.
_LARGEST_BATCH = 100

_BATCH = "plant_id in (from batch)"
# The tables that a plant's page reads whole, each with the order in which it shows the rows.
_PLANT_TABLES = {
    "plants": "plant_id",
    "plant_status": "plant_id",
    "recommendations": "priority",
    "diagnoses": "rank",
    "diagnoses_history": "cleared_on desc, cause, location",
    "events": "end_date is not null, kind = 'data_gap', start_date desc, kind, detail",
    "degradation": "plant_id",
    "degradation_history": "as_of",
    "soiling": "plant_id",
    "soiling_monthly": "month",
    "cleaning_plan": "start_month",
    "rul": "module_id nulls first, threshold, selected desc, model",
    "rul_forecast": "module_id nulls first, date",
    "inverters": "status = 'ok', relative_yield_pct, inverter_id",
    "availability": "plant_id",
    "availability_monthly": "month",
    "reliability": "plant_id",
    "reliability_components": "importance_pct desc, failures desc, component, variant",
    "ir_inspections": "inspection_date desc",
    "ir_images": "inspection_date desc, file",
    "data_quality": "passed, signal, check_name",
    "notes": "topic, note",
    "failed_files": "file",
}
_PLANT_QUERIES = {
    **{
        name: f"from {name} where {_BATCH} order by {order}"
        for name, order in _PLANT_TABLES.items()
    },
    # One row a plant, of lists of small integers: this is most of a page's bytes and time.
    "daily": f"""
        select
            plant_id,
            min(date) as first_day,
            max(date) as last_day,
            list(step order by date) as steps,
            list(try_cast(1e3 * cpr as int) order by date) as cpr_permille,
            list(try_cast(1e4 * cpr_loess as int) order by date) as trend_per_10k,
            list(try_cast(1e3 * (1 - soiling_ratio) as int) order by date) as dirt_permille,
            case when count(cpr) = 0
                then list(try_cast(1e3 * energy_kwh as bigint) order by date) end as energy_wh,
            count(cpr) as cpr_days,
            count(soiling_ratio) as dirt_days,
            count(energy_kwh) as energy_days
        from (
            select *, coalesce(date - lag(date) over (partition by plant_id order by date), 0) step
            from performance_daily where {_BATCH}
        )
        group by plant_id""",
    # The whole plant and its three least reliable components: more lines could not be told apart.
    "reliability_curves": f"""
        select plant_id, component, list(round(years, 4) order by years) as years,
            list(round(reliability, 4) order by years) as reliability,
            row_number() over (
                partition by plant_id order by component is not null, sum(reliability), component
            ) as place
        from reliability_curve where {_BATCH}
        group by plant_id, component qualify place <= 4 order by place""",
    "losses": f"""
        select plant_id, cause, sum(energy_kwh) as energy_kwh, sum(money) as money,
            count(energy_kwh) between 1 and count(*) - 1 as partial
        from losses where {_BATCH} group by all""",
    "energy": f"""
        select plant_id, sum(days) as days,
            sum(sunlit_kwh) as sunlit_kwh, sum(delivered_kwh) as delivered_kwh
        from energy_yearly where {_BATCH} group by all""",
    "years": f"""
        select plant_id, year, days, sunlit_kwh, delivered_kwh,
            sum(energy_kwh) as avoidable_kwh, sum(money) as money
        from energy_yearly inner join losses using (plant_id, year)
        where {_BATCH} and cause in ('soiling', 'outage', 'fault')
        group by all order by year desc""",
    # A defect that was not flown over again has no row in the later inspection, and stays open.
    "findings": f"""
        from ir_findings where {_BATCH}
        qualify inspection_date = max(inspection_date) over (partition by plant_id, finding_id)
        order by severity = 'safety' is true desc, verdict = 'faulty' is true desc,
            delta_t_k desc, hot_area_pct desc, finding_id""",
}

_FLEET_QUERIES = {
    "plants": """
        with actions as (
            select plant_id, min(priority) as priority, bool_or(safety) as safety
            from recommendations group by plant_id
        ),
        lives as (
            from rul
            where selected and threshold = 'end_of_life' and (
                rul_years is not null
                or exists (
                    from rul_forecast as curve
                    where curve.plant_id = rul.plant_id and forecast_pct is not null
                        and curve.module_id is not distinct from rul.module_id
                )
            )
            qualify 1 = row_number() over (
                partition by plant_id order by module_id is not null, rul_years, module_id
            )
        )
        select
            health.* exclude (rul_years, rul_low_years, rul_high_years),
            plant_status.message,
            actions.priority,
            actions.safety,
            degradation.period_end,
            soiling.soiling_low_pct,
            soiling.soiling_high_pct,
            availability.unknown_time_pct,
            availability.meets_guarantee,
            availability.produced_kwh,
            availability.lost_kwh,
            reliability.mttf_observed_h,
            reliability.mttf_predicted_h,
            lives.plant_id is not null as has_life,
            lives.module_id,
            lives.rul_years,
            lives.rul_low_years,
            lives.rul_high_years
        from fleet_health as health
        left join plant_status using (plant_id)
        left join actions using (plant_id)
        left join degradation using (plant_id)
        left join soiling using (plant_id)
        left join availability using (plant_id)
        left join reliability using (plant_id)
        left join lives using (plant_id)
        order by health.status <> 'failed', priority,
            top_cause is null and meets_guarantee is not false,
            health.status = 'no_data', produced_kwh is null, plant_id""",
    "actions": f"""
        select recommendations.*, name
        from recommendations left join plants using (plant_id)
        order by priority limit {FLEET_ACTIONS}""",
    "stakes": """
        select
            count(*) as actions,
            count(distinct plant_id) as plants,
            count(value_per_year) as valued,
            count(*) filter (safety) as safety,
            sum(value_per_year order by priority) as value_per_year,
            sum(energy_kwh_per_year order by priority) as energy_kwh_per_year
        from recommendations""",
    # Money only where every loss has a price: a part would pass for the whole.
    "losses": """
        select cause, sum(energy_kwh) as energy_kwh,
            case when count(money) = count(energy_kwh) then sum(money) end as money,
            count(energy_kwh) between 1 and count(*) - 1 as partial
        from losses group by cause""",
    "energy": """
        select count(distinct plant_id) as plants,
            sum(sunlit_kwh) as sunlit_kwh, sum(delivered_kwh) as delivered_kwh
        from energy_yearly""",
    "failed_files": "from failed_files order by plant_id nulls first, file",
    "notes": "from notes where plant_id is null order by topic, note",
}


def connect(database: Path) -> Connection:
    """With one thread, so that sums are taken in one order and pages do not vary."""
    connection = duckdb.connect(
        database,
        read_only=True,
        config={"threads": 1, "memory_limit": _MEMORY_LIMIT, "autoinstall_known_extensions": False},
    )
    connection.execute("set enable_progress_bar = false")
    return connection


def statuses(connection: Connection) -> list[Row]:
    return _rows(connection.execute("from plant_status order by plant_id"))


def fleet(connection: Connection) -> Rows:
    return {name: _rows(connection.execute(query)) for name, query in _FLEET_QUERIES.items()}


def plants(
    connection: Connection, plant_ids: Sequence[str], batch_size: int
) -> Iterator[tuple[str, Rows]]:
    """Each plant with its rows. One batch is in memory at a time."""
    batch_size = min(batch_size, _LARGEST_BATCH)
    for start in range(0, len(plant_ids), batch_size):
        batch = list(plant_ids[start : start + batch_size])
        connection.execute("create or replace temp table batch as select unnest(?)", [batch])
        found: dict[str, dict[str, list[Row]]] = {plant_id: defaultdict(list) for plant_id in batch}
        for name, query in _PLANT_QUERIES.items():
            for row in _rows(connection.execute(query)):
                found[row.plant_id][name].append(row)
        for plant_id, rows in found.items():
            yield plant_id, {name: rows[name] for name in _PLANT_QUERIES}


def _rows(result: Connection) -> list[Row]:
    names = [column[0] for column in result.description]
    return [Row(**dict(zip(names, values, strict=True))) for values in result.fetchall()]
