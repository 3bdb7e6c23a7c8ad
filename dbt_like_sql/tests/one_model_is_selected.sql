-- Each subject and threshold has exactly one selected model.
select plant_id, module_id, threshold, count(*) filter (where selected) as selected_models
from {{ ref('rul') }}
group by all
having selected_models <> 1
