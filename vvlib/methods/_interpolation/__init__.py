"""Interpolate a simulated field linearly, never beyond its points or across a hole in them."""

from vvlib.methods._interpolation.field import interpolate_field
from vvlib.methods._interpolation.steps import RepeatedPoints

__all__ = ["RepeatedPoints", "interpolate_field"]
