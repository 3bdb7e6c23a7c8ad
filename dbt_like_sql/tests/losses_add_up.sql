-- A year's losses must bridge the sunlit and the delivered energy of its days, to a watt-hour.
with lost as (
    select plant_id, year, sum(energy_kwh) as lost_kwh
    from {{ ref('losses') }}
    group by plant_id, year
),

shortfall as (
    select plant_id, year(date) as year, sum(sunlit_kwh - delivered_kwh) as shortfall_kwh
    from {{ ref('energy_daily') }}
    group by all
)

select plant_id, year, lost_kwh, shortfall_kwh
from lost
full join shortfall using (plant_id, year)
where abs(coalesce(lost_kwh, 0) - coalesce(shortfall_kwh, 0)) > 0.001
