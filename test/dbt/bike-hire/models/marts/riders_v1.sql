select rider_id, 'unknown' as plan, joined_on from {{ ref('raw_riders') }}
