models:
  - name: riders
    latest_version: 2
    versions:
      - v: 1
        config: { alias: riders }
      - v: 2
        defined_in: riders_current
      - v: 3
