"""GPSR and its siblings, on plain arrays."""
