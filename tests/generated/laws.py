"""The rate laws and the loads, worked out here from their formulas and apart from the product."""

import numpy as np

RATE_LAWS = {"ParisTableGrowth": "paris-table", "WalkerGrowth": "walker", "FormanGrowth": "forman"}


def unit_clock(law, critical):
    """Sizes, and the time at which a crack has each if ``c`` is 1. ``law`` holds a growth table's
    keys. The clock is 0 at the critical size, so that the times near it keep their digits."""
    sizes = critical * np.geomspace(1e-7, 1, 8001)
    middle = np.sqrt(sizes[1:] * sizes[:-1])
    intensity = law["geometry"] * law["stress"] * np.sqrt(np.pi * middle)
    if law.get("sizes"):
        intensity *= np.interp(middle, law["sizes"], law["factors"])
    if law["model"] == "walker":
        intensity /= (1 - law["ratio"]) ** (1 - law["gamma"])
    times = np.diff(sizes) / (law["cycles"] * intensity ** law["exponent"])
    if law["model"] == "forman":
        times *= np.maximum((1 - law["ratio"]) * law["toughness"] - intensity, 0.0)
    return sizes, -np.append(np.cumsum(times[::-1])[::-1], 0.0)


def hazard(fracture, size):
    """−ln of the chance that a flight's Gumbel peak stays below the strength, per unit of time."""
    if fracture.sizes is None:
        k = fracture.geometry * np.sqrt(np.pi * size)
    else:
        least = fracture.sizes[0]
        below = fracture.k_over_sigma[0] * np.sqrt(size / least)
        k = np.where(size < least, below, np.interp(size, fracture.sizes, fracture.k_over_sigma))
    strength = fracture.toughness / np.maximum(k, 1e-30)
    return np.exp((fracture.load_location - strength) / fracture.load_scale) / fracture.flight
