# Synthetic data, made by make_data.py. A probability beside each outcome.
format: 1
name: Chance of perforating a plate (synthetic)
simulation: {name: PlateRisk, version: "4", randomness: high}
intended_use: Quote the chance that a fragment perforates the plate.
responses:
  perforation: {kind: probability, live: perforated, sim: chance, tolerance: 0.1}
data: {table: shots.csv}
