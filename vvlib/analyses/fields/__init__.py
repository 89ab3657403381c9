"""Pictures of what lies over coordinates: a series, a profile, a map or a volume."""
