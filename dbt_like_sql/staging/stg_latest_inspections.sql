-- Each plant's latest inspection that had a usable image. One row an inspected plant.
with latest as (
    select plant_id, max(inspection_date) as inspection_date
    from {{ ref('ir_images') }}
    where status = 'ok'
    group by plant_id
),

faulty as (
    select plant_id, inspection_date, count(*) as faulty_modules
    from {{ ref('ir_findings') }}
    where verdict = 'faulty' and history is distinct from 'gone'
    group by plant_id, inspection_date
)

select plant_id, inspection_date, coalesce(faulty.faulty_modules, 0) as faulty_modules
from latest
left join faulty using (plant_id, inspection_date)
