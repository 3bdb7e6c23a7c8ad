-- A rate comes with an interval that holds it.
select plant_id, rd_low_pct_per_year, rd_pct_per_year, rd_high_pct_per_year
from {{ ref('fleet_health') }}
where
    rd_pct_per_year is not null
    and not coalesce(rd_pct_per_year between rd_low_pct_per_year and rd_high_pct_per_year, false)
