-- Sums are taken in the order of the days, so that they do not vary in their last digits.
select
    plant_id,
    year,
    count(*) as days,
    sum(sunlit_kwh order by date) as sunlit_kwh,
    sum(delivered_kwh order by date) as delivered_kwh
from {{ ref('stg_energy_days') }}
group by plant_id, year
