"""Step 5: how much the simulation's answers vary, and how far they can be trusted."""
