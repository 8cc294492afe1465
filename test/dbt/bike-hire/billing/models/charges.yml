semantic_models:
  - name: charges
    model: ref('charges')
    defaults: { agg_time_dimension: charged_on }
    entities:
      - { name: charge, type: primary, expr: ride_id }
      - { name: ride, type: foreign, expr: ride_id }
    dimensions: [{ name: charged_on, type: time, type_params: { time_granularity: day } }]
    measures:
      - { name: gross, agg: sum, expr: "(net + {{ var('unlock_fee') }}) * (1 + {{ var('vat') }})" }
metrics:
  - { name: billed, label: Billed, type: simple, type_params: { measure: gross } }
