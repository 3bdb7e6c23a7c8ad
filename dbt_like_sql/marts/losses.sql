with explained as (
    select
        plant_id,
        year,
        round(fsum(temperature_kwh), 4) as temperature,
        round(fsum(ageing_kwh), 4) as ageing,
        round(fsum(soiling_kwh), 4) as soiling,
        round(fsum(clipping_kwh), 4) as clipping,
        round(fsum(outage_kwh), 4) as outage,
        round(fsum(fault_kwh), 4) as fault
    from {{ ref('stg_energy_days') }}
    group by plant_id, year
),

with_remainder as (
    select
        explained.*,
        ends.sunlit_kwh - ends.delivered_kwh
        - coalesce(temperature, 0) - coalesce(ageing, 0) - coalesce(soiling, 0)
        - coalesce(clipping, 0) - coalesce(outage, 0) - coalesce(fault, 0) as other
    from explained
    inner join {{ ref('energy_yearly') }} as ends using (plant_id, year)
),

by_cause as (
    select plant_id, year, cause, energy_kwh
    from with_remainder
    unpivot include nulls (
        energy_kwh for cause in (temperature, ageing, soiling, clipping, outage, fault, other)
    )
)

select plant_id, year, cause, energy_kwh, energy_kwh * prices.price_per_kwh as money
from by_cause
inner join {{ ref('stg_prices') }} as prices using (plant_id)
