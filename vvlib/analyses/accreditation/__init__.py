"""Step 6: whether the simulation may be used, under which limits, and on what evidence."""
