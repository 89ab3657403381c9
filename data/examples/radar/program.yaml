# Synthetic data, made by make_data.py. A yes/no response, in one file with a source column.
format: 1
name: Radar detection of small drones (synthetic)
simulation: {name: RadarSim, version: "1.0", randomness: high}
intended_use: Predict the chance of detecting a small drone over sea, open land and towns.
factors:
  clutter: {levels: [sea, land, urban]}
responses:
  detected: {kind: binary, success: "yes", tolerance: 0.15}
data:
  table: passes.csv
  source: {column: origin, live: test, sim: model}
methods: [recommended, wald, inverse_binomial]
