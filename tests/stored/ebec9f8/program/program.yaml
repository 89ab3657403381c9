# Synthetic. Everything beside this file was written by commit ebec9f8.
format: 1
name: Stored
factors: {load: {levels: [light, heavy]}}
responses: {y: {unit: m, tolerance: 3}}
data: {live: live.csv, sim: sim.csv}
simulator: {function: "model.py:run"}
