"""Uncertain inputs, carried through to the outcomes."""
