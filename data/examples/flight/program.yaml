# Synthetic data, made by make_data.py: four channels, and two close scenarios of 300 runs each.
# The real rocket's heavy version has more drag than the model gives it.
format: 1
name: Flight of a sounding rocket (synthetic)
simulation: {name: FlightSim, version: "3.0", randomness: high}
intended_use: Predict the first 40 seconds of flight with either payload.
factors:
  payload: {levels: [light, heavy]}
responses:
  downrange: {kind: series, unit: m, tolerance: 150}
  height: {kind: series, unit: m, tolerance: 150}
  ground_speed: {kind: series, unit: m/s, tolerance: 6}
  climb_rate: {kind: series, unit: m/s, tolerance: 10}
data: {live: live.csv, sim: sim.csv, run: run, time: time, time_unit: s}
methods: all
referent: {name: Test flights, authority: 8}
simulator: {function: "model.py:run"}
