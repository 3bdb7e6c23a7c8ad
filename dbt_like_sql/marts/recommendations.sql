with fleet_price as (
    select median(price_per_kwh) as price_per_kwh from {{ ref('stg_prices') }}
),

-- A plant with no tariff is ranked, though not valued, at the fleet's typical one. In a fleet
-- with none at all, energy decides.
weighed as (
    select
        actions.*,
        coalesce(value_per_year, energy_kwh_per_year * fleet_price.price_per_kwh) as weight
    from {{ ref('plant_actions') }} as actions
    cross join fleet_price
)

select
    * exclude (weight),
    row_number() over (
        order by
            coalesce(safety, false) desc,
            weight desc nulls last,
            energy_kwh_per_year desc nulls last,
            due nulls last,
            plant_id, action, location, reason
    ) as priority
from weighed
