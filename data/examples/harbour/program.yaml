# Synthetic data, made by make_data.py. An ensemble beside each measurement.
format: 1
name: Waiting time for a berth (synthetic)
simulation: {name: PortQueue, version: "0.9", randomness: high}
intended_use: Use the ensemble as the distribution of the next day's mean wait for a berth.
factors:
  season: {levels: [summer, winter]}
responses:
  wait: {live: observed, sim: "member_*", unit: h, tolerance: 1, words: [short, long]}
data: {table: days.csv}
