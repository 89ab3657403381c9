"""Each live result beside what the simulation said for it, on the scale of the analysis."""
