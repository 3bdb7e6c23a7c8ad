-- What a kilowatt-hour earns; NULL with neither tariff nor incentive. One row a plant.
select
    plant_id,
    case
        when tariff_per_kwh is not null or incentive_per_kwh is not null
            then coalesce(tariff_per_kwh, 0) + coalesce(incentive_per_kwh, 0)
    end as price_per_kwh
from {{ ref('plants') }}
