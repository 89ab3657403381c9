"""The operating characteristics of the trials: risks, the outlook and the next trials."""
