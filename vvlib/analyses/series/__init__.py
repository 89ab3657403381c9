"""Responses that are curves over time."""
