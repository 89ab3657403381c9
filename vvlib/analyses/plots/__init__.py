"""Figures. Each function takes finished numbers and an Axes, and returns the Axes."""
