# A synthetic program that is planned before it has any data.
format: 1
name: Sonar detection range, planning stage (synthetic)
simulation: {name: SonarSim, version: "0.4", randomness: low}
intended_use: Predict the range at which a towed array detects a quiet target.
stages: 2
factors:
  water: {levels: [shallow, deep]}
  speed: {range: [4, 16], unit: kn, bands: [4, 10, 16]}
  sea_state: {range: [0, 6], bands: [0, 3, 6]}
exclude: [{water: shallow, speed: [10, 16]}]
constraints: [{terms: {speed: 1, sea_state: 2}, at_most: 25}]
responses:
  detection_range: {unit: km, tolerance: 1.5, scatter: 0.8}
