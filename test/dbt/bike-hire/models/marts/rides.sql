{# {{ config(alias='not_this') }} #}
{{
  config(
    materialized='view',
    post_hook="comment on view {{ this }} is 'One row a ride'",
  )
}}
select * exclude (is_test) from {{ ref('stg_rides') }} where not is_test
