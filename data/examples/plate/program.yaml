# Synthetic data, made by make_data.py. Four tests at each fan speed, with 45 thermocouples.
format: 1
name: Temperature over a cooled plate (synthetic)
simulation: {name: PlateCFD, version: "3.2", randomness: none}
intended_use: Predict the steady temperature over a fan-cooled plate that carries one chip.
factors:
  fan: {levels: [low, high], label: fan speed}
responses:
  rise:
    kind: field
    coordinates: {x: {unit: mm}, y: {unit: mm}}
    label: temperature rise
    unit: K
    tolerance: 3
    points: 90%
    measurement_sd: 0.4
data: {live: live.csv, sim: sim.csv, run: test}
