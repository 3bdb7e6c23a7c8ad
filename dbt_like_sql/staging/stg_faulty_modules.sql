-- Faulty modules still open: a finding stays until its place is flown again, or repowered. One row
-- a plant in which any module was judged.
with repowerings as (
    select plant_id, max(start)::date as repowered_on
    from {{ ref('tickets') }}
    where type = 'repowering'
    group by plant_id
),

last_seen as (
    select plant_id, inspection_date, verdict
    from {{ ref('ir_findings') }}
    qualify row_number() over (partition by plant_id, finding_id order by inspection_date desc) = 1
),

inspected as (
    select distinct plant_id, coalesce(repowered_on, date '0001-01-01') as since
    from {{ ref('ir_inspections') }}
    left join repowerings using (plant_id)
    where modules_judged > 0 and inspection_date > since
)

select plant_id, count(*) filter (where verdict = 'faulty' and inspection_date > since) as faulty_modules
from inspected
left join last_seen using (plant_id)
group by plant_id
