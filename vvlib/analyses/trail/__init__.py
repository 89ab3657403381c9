"""The trail from each statement to its conditions, and from each of those to its live results."""
