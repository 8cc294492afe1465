seeds:
  - name: raw_rides
    config: { alias: rides }
