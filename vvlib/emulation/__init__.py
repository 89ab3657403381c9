"""A fast stand-in for the simulation, and the factors as it sees them."""
