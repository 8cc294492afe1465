{{ config(alias=var('calendar_table', 'days')) }}
select cast(range as date) as date_day from range(date '2024-01-28', date '2024-02-10', interval 1 day)
