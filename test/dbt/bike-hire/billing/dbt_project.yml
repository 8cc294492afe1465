name: billing
version: "1.0"
config-version: 2
vars:
  vat: 0.5
  unlock_fee: 1
models:
  billing:
    +schema: billing
