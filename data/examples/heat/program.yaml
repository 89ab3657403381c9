# Synthetic data, made by make_data.py. Calibrated at low flux, and asked about high flux.
format: 1
name: Heating of an insulating slab (synthetic)
simulation: {name: SlabHeat, version: "2.0", randomness: none}
intended_use: Show that the heated face of the slab stays below 900 °C after 1,000 seconds.
factors:
  flux: {range: [1000, 3500], unit: W/m², bands: [1000, 2100, 3500], label: heat flux}
  thickness: {range: [13, 25], unit: mm, bands: [13, 19, 25]}
  conductivity: {range: [0.04, 0.08], unit: W/(m K), role: calibration}
  capacity: {range: [300, 500], unit: kJ/(m³ K), role: calibration, label: heat capacity}
calibrate: [conductivity, capacity]
responses:
  temperature:
    label: face temperature
    unit: °C
    tolerance: 20
    requirement: {at_most: 900, share: 0.99}
predict_at:
  Oven test: {flux: 1500, thickness: 19}
  Design fire: {flux: 3500, thickness: 19}
data: {live: live.csv, sim: sim.csv}
