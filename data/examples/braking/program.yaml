# Synthetic data, made by make_data.py: from a design, through the simulator, to a p-box.
# No live stop is at a simulated point, so the emulator stands between them.
format: 1
name: Stopping distance of a cargo truck (synthetic)
simulation: {name: BrakeSim, version: "1.2", randomness: none}
intended_use: Show that a loaded truck stops within 95 m on a dry road.
factors:
  speed: {range: [15, 30], unit: m/s, distribution: {kind: normal, mean: 22, sd: 2}}
  mass:
    range: [8, 20]
    unit: t
    distribution: {kind: expert, quantiles: {0.05: 10, 0.5: 13, 0.95: 18}}
  grip: {range: [0.55, 0.8], role: calibration, interval: [0.64, 0.7]}
judge_by: [speed]
responses:
  distance:
    unit: m
    tolerance: 5
    words: [short, long]
    measurement_sd: 0.5
    requirement: {at_most: 95, share: 0.95}
    grid_study: {table: steps.csv, size: steps, dimensions: 1}
data: {live: live.csv, sim: sim.csv}
simulator: {function: "model.py:run", timeout: 30}
referent: {name: Track tests, authority: 8}
