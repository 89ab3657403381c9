# Made by make_data.py, with synthetic data.
format: 1
name: Rescue hoist recovery time (synthetic)
simulation: {name: HoistSim, version: "1.0", randomness: high}
intended_use: Predict how long a helicopter hoist takes to recover a load, for mission planning.

factors:
  load: {levels: [person, stretcher], description: What hangs on the cable}
  wind: {levels: [calm, fresh, gale], description: Wind at hover height}

responses:
  recovery_time:
    unit: s
    tolerance: 10
    words: [short, long]
    resolution: 0.1
    requirement: {at_most: 150, share: 0.9}
    description: From hook-on until the load is in the cabin

data:
  live: live.csv
  sim: sim_1.csv
  tuning: {phase: tuning}

referent:
  - {name: Flight trials, authority: 8, where: {rig: aircraft}}
  - {name: Tower trials, authority: 7, where: {rig: tower}}

requirements:
  - {id: R1, text: Predict recovery time for both loads in any wind., responses: recovery_time}
  - {id: R2, text: Move the load as crews would expect., activities: [Crew ratings, Turing test]}
  - id: R3
    text: Implement its design correctly.
    activities: [Code inspection, Trace check, Reference model]

activities:
  - {name: Code inspection, kind: static, outcome: passed, date: 2026-02-03, attachment: inspection.md}
  - {name: Crew ratings, kind: informal, date: 2026-03-10, ratings: {table: ratings.csv, at_least: 3.5}}
  - name: Turing test
    kind: informal
    date: 2026-03-11
    turing: {table: turing.csv, judge: judge, margin: 0.15}
  - name: Trace check
    kind: dynamic
    date: 2026-03-17
    trace:
      table: trace.csv
      rules:
        - {column: time, order: rising}
        - {column: paid_out, at_least: 0, at_most: 60}
        - {conserved: [paid_out, on_drum], tolerance: 0.02}
  - name: Reference model
    kind: dynamic
    date: 2026-03-18
    back_to_back: {first: cases_hoistsim.csv, second: cases_reference.csv, match: case, tolerances: {time: 0.5}}

waivers:
  - response: recovery_time
    where: {load: stretcher, wind: gale}
    by: The operations adviser
    date: 2026-04-02
    reason: Planners add a fixed 40 s margin to stretcher lifts in a gale.

documents:
  marking: SYNTHETIC EXAMPLE
  organization: Example Test Agency
  date: April 2026
  model_description: >
    HoistSim treats the load as a pendulum on a shortening cable. The operator pauses whenever
    the swing is too wide, and gusts are drawn at random.
  hierarchy: It takes hover performance from an aircraft model, and feeds a mission-planning model.
  assumptions:
    - The aircraft holds its hover at 60 m.
    - The crew follows the standard drill.
  capabilities:
    - One person or one stretcher, in winds up to a gale.
    - Run-to-run variation from gusts.
  limitations:
    - A stretcher does not spin in the model.
    - Night lifts are not represented.
  risks: A recovery time that is too short would leave a mission with too little fuel in reserve.
  issues: Gale days are rare at the range, so each repeat of those trials may wait for months.
  participants: |
    | Role | Responsibility |
    |---|---|
    | Accreditation authority | Decides on use |
    | Test analyst | Plans the trials, and runs this workbook |
    | Model developer | Builds and tunes HoistSim |
    | Operations adviser | Sets the tolerance, and rates realism |
  resources: Ten flying hours, four tower days, and three months of an analyst's time.
  resources_expended: Eleven flying hours, four tower days, and three months of an analyst's time.
  lessons: Keep the tuning lifts apart from the start, so that the others can count as evidence.
  programmatics: The work runs from January to April, with a review after each version.
  references:
    - HoistSim design description, version 2.0 (synthetic).
    - Hoist trials log (synthetic).
  distribution:
    - The accreditation authority
    - The mission-planning office
