"""Synthetic mixtures, experiment planning and the paper's experiments."""
