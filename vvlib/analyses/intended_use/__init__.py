"""Step 1: what the simulation is for, and how close it must come."""
