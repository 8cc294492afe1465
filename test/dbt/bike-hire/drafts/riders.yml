semantic_models:
  - name: riders_draft
    model: ref('riders', v=1)
    entities: [{ name: rider, type: primary, expr: rider_id }]
    dimensions: [{ name: plan, type: categorical }]
metrics:
  - name: ride_count
    label: Draft ride count
    type: simple
    type_params: { measure: hours }
