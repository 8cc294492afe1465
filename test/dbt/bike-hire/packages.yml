packages:
  - local: billing
