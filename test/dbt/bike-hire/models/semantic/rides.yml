semantic_models:
  - name: rides
    model: ref('rides')
    defaults: { agg_time_dimension: started_on }
    entities:
      - { name: ride, type: primary, expr: ride_id }
      - { name: rider, type: foreign, expr: rider_id }
      - { name: dock, type: foreign, expr: dock_id }
    dimensions:
      - { name: started_on, type: time, type_params: { time_granularity: day } }
      - name: is_fancy
        type: categorical
        expr: >
          bike in ({% for bike in var('fancy_bikes') %}'{{ bike }}'{% if not loop.last %}, {% endif %}{% endfor %})
    measures:
      - { name: ride_count, agg: count, expr: ride_id }
      - { name: hours, agg: sum, expr: "minutes / {{ var('minutes_in_hour') }}" }
      - { name: long_rides, agg: sum_boolean, expr: "minutes > {{ var('long_ride') }}" }
      - { name: fees, agg: sum, expr: "minutes * {{ env_var('BIKE_HIRE_RATE', '2') }}" }
      - { name: minutes, agg: sum, create_metric: true }
      - { name: typical_minutes, agg: median, expr: minutes }

  - name: riders
    model: ref('riders')
    defaults: { agg_time_dimension: joined_on }
    entities: [{ name: rider, type: primary, expr: rider_id }]
    dimensions:
      - { name: joined_on, type: time, type_params: { time_granularity: day } }
      - { name: plan, type: categorical }
    measures: [{ name: rider_count, agg: count_distinct, expr: rider_id }]

  - name: next_riders
    model: ref('riders', v=3)
    defaults: { agg_time_dimension: joined_on }
    primary_entity: next_rider
    dimensions: [{ name: joined_on, type: time, type_params: { time_granularity: day } }]
    measures: [{ name: next_rider_count, agg: sum, expr: 1 }]

  - name: docks
    model: ref('docks')
    entities: [{ name: dock, type: primary, expr: dock_id }]
    dimensions: [{ name: district, type: categorical }]

metrics:
  - { name: ride_count, label: Ride count, type: simple, type_params: { measure: ride_count } }
  - { name: long_rides, label: Long rides, type: simple, type_params: { measure: long_rides } }
  - { name: fees, label: Fees, type: simple, type_params: { measure: fees } }
  - { name: typical_minutes, label: Typical minutes, type: simple, type_params: { measure: typical_minutes } }
  - { name: rider_count, label: Rider count, type: simple, type_params: { measure: rider_count } }
  - { name: next_rider_count, label: Next rider count, type: simple, type_params: { measure: next_rider_count } }
  - name: ride_hours
    label: Ride hours
    description: "{{ doc('ride_hours') }}"
    type: simple
    type_params: { measure: hours }
  - name: daily_rides
    label: Daily rides
    type: simple
    type_params: { measure: { name: ride_count, join_to_timespine: true, fill_nulls_with: 0 } }
  - name: annual_rides
    label: Annual rides
    type: simple
    type_params: { measure: ride_count, window: 7 days }
    filter: "{{ Dimension('rider__plan') }} = 'casual'"
    filter: "{{ Dimension('rider__plan') }} = 'annual'"
  - name: hours_in_3_days
    label: Hours in 3 days
    type: cumulative
    type_params: { measure: hours, cumulative_type_params: { window: 3 days } }
  - name: billed_per_ride
    label: Billed per ride
    type: ratio
    type_params: { numerator: billed, denominator: ride_count }
