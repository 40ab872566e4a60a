"""The engine for random growth with noisy readings: one size mesh for all sites."""
