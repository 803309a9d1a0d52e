"""A made-up year for a house in central Europe, hour by hour, in kW."""

import numpy as np
import pandas as pd


def hourly_series() -> pd.DataFrame:
    """Demand for power and heat, the yield of 1 kW of PV, and a heat pump's COP."""
    stamps = pd.date_range("2025-01-01", periods=8760, freq="h")
    hour, day = stamps.hour.to_numpy(), stamps.dayofyear.to_numpy() - 1
    rng = np.random.default_rng(1)
    summer = -np.cos(2 * np.pi * (day + 10) / 365)
    cold_spells = np.convolve(rng.normal(0, 6, 365), np.ones(4) / 4, mode="same")[day]
    temperature = 9 + 9 * summer + cold_spells - 3 * np.cos(2 * np.pi * (hour - 3) / 24)
    sun = np.maximum(0.35 * summer + 0.65 * np.cos(2 * np.pi * (hour - 12) / 24), 0)
    evening = np.exp(-(((hour - 19) / 2.5) ** 2))
    return pd.DataFrame(
        {
            "power": (0.25 + 0.5 * evening) * rng.uniform(0.7, 1.3, len(stamps)),
            "heat": 0.25 + 0.2 * np.maximum(15 - temperature, 0),
            "pv": sun * rng.uniform(0.15, 0.9, 365)[day],
            "cop": 0.45 * 318 / (45 - np.minimum(temperature, 20)),
        },
        index=stamps,
    )
