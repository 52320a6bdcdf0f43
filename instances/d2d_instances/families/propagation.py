"""Path loss in dB as a function of distance in metres."""

import numpy as np

from ..network.fields import Array

SPEED_OF_LIGHT = 299_792_458.0


def power_law_loss(distance: Array, exponent: float = 3) -> Array:
    """A power law beyond 10 m and no loss within it, so that no gain exceeds 1."""
    return 10 * exponent * np.log10(np.maximum(distance / 10, 1))


def macro_base_station_loss(distance: Array) -> Array:
    return 128.1 + 37.6 * np.log10(distance / 1000)


def macro_device_loss(distance: Array) -> Array:
    return 148 + 40 * np.log10(distance / 1000)


def hexagonal_grid_loss(distance: Array) -> Array:
    return 120.9 + 37.6 * np.log10(distance / 1000)


def roadside_station_loss(distance: Array) -> Array:
    return 122.1 + 37.6 * np.log10(distance / 1000)


def vehicle_loss(distance: Array) -> Array:
    return np.where(distance < 6.7, 22.7 * np.log10(distance) + 36, 40 * np.log10(distance) + 21.8)


def p1411_loss(distance: Array, frequency: float = 2.4e9, height: float = 1.5) -> Array:
    """ITU-R P.1411 line of sight, at `frequency` Hz between antennas `height` metres high."""
    wavelength = SPEED_OF_LIGHT / frequency
    break_point = 4 * height**2 / wavelength
    basic = abs(20 * np.log10(wavelength**2 / (8 * np.pi * height**2)))
    return basic + 6 + np.where(distance <= break_point, 20, 40) * np.log10(distance / break_point)


def watts(dbm: float) -> float:
    return 10 ** ((dbm - 30) / 10)
