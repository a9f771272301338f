"""Between (ε, δ) and zero-concentrated differential privacy (zCDP), in which costs add up."""

import math

import numpy as np

# The conversion holds at every Rényi order, so searching a grid of them errs on the safe side.
_ORDERS = 1 + np.geomspace(1e-5, 1e9, 20_000)


def _slack(delta: float) -> np.ndarray:
    """ρ-zCDP gives ε = αρ + this, for each order α (Canonne, Kamath and Steinke, 2020)."""
    logs = np.log(_ORDERS)
    return np.asarray(np.log(_ORDERS - 1) - logs - (math.log(delta) + logs) / (_ORDERS - 1))


def epsilon_for(rho: float, delta: float) -> float:
    """An ε for which ρ-zCDP implies (ε, δ)-differential privacy."""
    return max(0.0, float(np.min(_ORDERS * rho + _slack(delta)))) if rho > 0 else 0.0


def rho_for(eps: float, delta: float) -> float:
    """The most ρ that stays within (ε, δ), less a margin for rounding."""
    return float(np.max((eps - _slack(delta)) / _ORDERS)) * (1 - 1e-9)
