with end_of_life as (
    select plant_id, rul_years, rul_low_years, rul_high_years
    from {{ ref('rul') }}
    where module_id is null and threshold = 'end_of_life' and selected
),

top_causes as (
    select plant_id, arg_min(cause, rank) as top_cause
    from {{ ref('diagnoses') }}
    group by plant_id
),

next_actions as (
    select plant_id, arg_min(action, priority) as next_action
    from {{ ref('recommendations') }}
    group by plant_id
)

select
    plant_id,
    plants.name,
    coalesce(plants.dc_kw, degradation.dc_kw) as dc_kw,
    plant_status.status,
    degradation.rd_pct_per_year,
    degradation.rd_low_pct_per_year,
    degradation.rd_high_pct_per_year,
    degradation.above_threshold,
    soiling.soiling_loss_pct,
    availability.energy_availability_pct,
    end_of_life.rul_years,
    end_of_life.rul_low_years,
    end_of_life.rul_high_years,
    inspections.faulty_modules,
    top_causes.top_cause,
    next_actions.next_action
from {{ ref('plants') }} as plants
inner join {{ ref('plant_status') }} as plant_status using (plant_id)
left join {{ ref('degradation') }} as degradation using (plant_id)
left join {{ ref('soiling') }} as soiling using (plant_id)
left join {{ ref('availability') }} as availability using (plant_id)
left join {{ ref('stg_faulty_modules') }} as inspections using (plant_id)
left join end_of_life using (plant_id)
left join top_causes using (plant_id)
left join next_actions using (plant_id)
