"""Forecasting a new product's failures from its first claims and older products (thesis ch. 2).

Hazards are float64 arrays by age, in which index 0 is age 1.

>>> table = LifeTable(failures=[9, 6], at_risk=[300, 196])
>>> estimate("km", table).cdf.round(4).tolist()
[0.03, 0.0597]
"""

from reverselog_env.forecasting.claims import ClaimsForecast, expected_claims, forecast_claims
from reverselog_env.forecasting.curves import hazard_to_cdf, ks_distance
from reverselog_env.forecasting.experiment import synthetic_experiment
from reverselog_env.forecasting.filtering import Prior, scratch_size, update_posterior
from reverselog_env.forecasting.posterior import draw_hazards
from reverselog_env.forecasting.prior import fit_prior
from reverselog_env.forecasting.registry import ESTIMATORS, estimate
from reverselog_env.forecasting.types import Basis, Estimate, LifeTable

__all__ = [
    "ESTIMATORS",
    "Basis",
    "ClaimsForecast",
    "Estimate",
    "LifeTable",
    "Prior",
    "draw_hazards",
    "estimate",
    "expected_claims",
    "fit_prior",
    "forecast_claims",
    "hazard_to_cdf",
    "ks_distance",
    "scratch_size",
    "synthetic_experiment",
    "update_posterior",
]
