"""What the real system will do: the simulation, corrected by the live results."""
