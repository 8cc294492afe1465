select rider_id, upper(plan) as plan, joined_on from {{ ref('raw_riders') }} where rider_id < 3
