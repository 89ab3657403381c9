# Synthetic data, made by make_data.py. Each row is one watch, with four drills: a drone that
# approaches unannounced, a target that pops up to be tracked, a round fired at a towed target, and
# an engagement that is flown end to end.
format: 1
name: Operational test of a counter-drone sentry (synthetic)
simulation: {name: SentrySim, version: "2.1", randomness: high}
intended_use: Predict detection, false alarms and accuracy at the sites that the sentry will guard.
factors:
  site: {levels: [desert, coast, town], level_labels: {coast: coastal, town: urban}}
responses:
  miss_distance:
    label: miss distance
    description: Radial miss of one round. Its median is the CEP.
    unit: m
    statistic: median
    tolerance: 35%
    requirement: {at_most: 5, share: 0.8}
  detection_range:
    label: detection range
    description: Range at first detection; blank if the drone was never detected.
    unit: km
    tolerance: 0.3
    no_event: {tolerance: 0.15}
  time_to_track:
    label: time to track
    description: Time to a firm track. The drill ends at 20 s.
    unit: s
    scale: log
    tolerance: 25%
    censored: {live: timed_out, sim: timed_out}
  false_alarms:
    label: false alarms
    description: Alarms with no drone present, over the hours of the watch.
    kind: count
    exposure: hours
    tolerance: 50%
  identified: {kind: binary, label: identification, tolerance: 0.15}
  jammed: {kind: binary, label: jamming, given: identified, tolerance: 0.15}
  downed: {kind: binary, label: a forced landing, given: jammed, tolerance: 0.15}
  defeat:
    description: The drone is identified, jammed and brought down.
    all_of: [identified, jammed, downed]
    tolerance: 0.2
    requirement: {at_least: 0.6}
data: {live: live.csv, sim: sim.csv}
previous: {version: "2.0", sim: sim_previous.csv}
