-- Sums are compensated and rounded, so that the order of the days does not show in them.
select
    plant_id,
    year,
    count(*) as days,
    round(fsum(sunlit_kwh), 4) as sunlit_kwh,
    round(fsum(delivered_kwh), 4) as delivered_kwh
from {{ ref('stg_energy_days') }}
group by plant_id, year
