"""Fleets: records, likelihood, simulation, forecast and plan, for any models."""
