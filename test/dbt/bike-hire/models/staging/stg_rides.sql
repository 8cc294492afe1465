{{ config(alias='rides') }}
select * from {{ ref('raw_rides') }}
