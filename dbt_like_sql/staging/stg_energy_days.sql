-- The days that have both ends of the loss waterfall. One row a plant and day.
select
    *,
    year(date) as year
from {{ ref('energy_daily') }}
where sunlit_kwh is not null and delivered_kwh is not null
