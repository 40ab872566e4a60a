"""Interpolation and special functions that the shipped models share."""
