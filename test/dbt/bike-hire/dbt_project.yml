name: bike_hire
version: "1.0"
config-version: 2
profile: bike_hire
flags:
  send_anonymous_usage_stats: false
vars:
  minutes_in_hour: 60.0
  long_ride: 30
  fancy_bikes: [electric, cargo]
  billing:
    vat: 0.25
seeds:
  bike_hire:
    +schema: landing
models:
  bike_hire:
    +materialized: table
    staging:
      +materialized: view
      +schema: staging
    marts:
      +schema: marts
  billing:
    +schema: finance
metrics:
  bike_hire:
    semantic:
      retired:
        +enabled: false
