metrics:
  - name: ride_hours
    label: Old ride hours
    type: simple
    type_params: { measure: ride_count }
