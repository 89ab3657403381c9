"""Step 4: where the simulation agrees with the live results, and what is wrong elsewhere."""
