metrics:
  - name: ride_hours
    label: Unfinished ride hours
    type: simple
    type_params: { measure: ride_count }
