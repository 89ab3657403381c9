"""Emulators, sensitivity, propagation and verification. Points are coded as in `design`."""
