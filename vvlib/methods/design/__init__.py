"""Designs of experiments, and their merits.

A design has a row for each run. A numeric factor is coded from −1 to 1, and a categorical one by
its level's index. `levels` gives each factor's number of levels, with 0 for a numeric one.
"""
