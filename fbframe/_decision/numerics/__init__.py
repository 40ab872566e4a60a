"""Choosing the numerics of a forecast, and checking them."""
