# A gun file of format 1. It must open for ever: do not edit it.
format: 1
gun:
  model: measured
  standoff: 0.25
  flow_ml_min: 100.0
  solids: 0.4
  transfer_efficiency: 0.75
  table: gun_pattern.csv
calibration:
  readings: [spot.csv]
  residual_um: 0.4
  residual_share: 0.012
  uncertainty:
    table: 0.02
  warnings: []
