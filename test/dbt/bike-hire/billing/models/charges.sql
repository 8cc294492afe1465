{{ config(alias='ride_charges', schema='overridden') }}
select ride_id, started_on as charged_on, minutes * 0.1 as net from {{ ref('rides') }}
