# Synthetic data, made by make_data.py. The simulation lacks most of the effect of countermeasures.
format: 1
name: Airdrop accuracy (synthetic)
simulation: {name: DropSim, version: "2.3", randomness: high}
intended_use: Predict the landing error of guided cargo where no drops can be flown.
confidence: 0.80

factors:
  platform: {levels: [A, B], description: The aircraft that releases the cargo}
  altitude: {levels: [low, medium, high], description: The height of release}
  countermeasures: {levels: ["no", "yes"], description: Whether satellite guidance is jammed}

responses:
  miss_distance:
    unit: m
    tolerance: 10
    words: [short, long]
    description: Distance from the aim point to the landing point

data: {live: live.csv, sim: sim.csv}
methods: [recommended, t]
referent: {name: Flight tests, authority: 8}
simulator: {command: [python, model.py]}
