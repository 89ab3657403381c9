# Synthetic data, made by make_data.py. One prediction beside each measurement.
format: 1
name: Deflection of floor beams (synthetic)
simulation: {name: BeamFE, version: "7.1", randomness: none}
intended_use: Predict the deflection of steel and timber beams under service loads.
factors:
  material: {levels: [steel, timber]}
  load: {range: [5, 50], unit: kN, bands: [5, 25, 50]}
responses:
  deflection:
    live: measured
    sim: predicted
    unit: mm
    scale: log
    tolerance: 10%
    measurement_sd: 2%
    individual: {within: 20%, share: 0.9}
    grid_study: {table: meshes.csv, dimensions: 3}
data:
  table: pairs.csv
  factors: specimens.csv
  match: [specimen]
  cluster: specimen
  drop: [{where: {specimen: 7, step: 3}, reason: The gauge slipped.}]
referent: {name: Laboratory beams, authority: 5}
