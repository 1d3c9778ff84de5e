"""Ridge regression for many leads at once, each drawn towards the fit of all."""

import numpy as np

from ...data.core.arrays import Floats
from .features import Table
from .means import filled

# The penalties count as this many observations that agree with the prior.
_POOLED_PRIOR_HOURS = 30
_FEW_DAYS = 80
_LEAD_PRIOR_DAYS = 300


def fit_leads(table: Table, outcomes: Floats, weights: Floats) -> Floats:
    """Coefficients [lead, feature] for outcomes and weights [lead, day]. NaN outcomes are left out.

    With G_l = X_lᵀ W X_l, D their mean diagonal per observation, and R² the pooled fit's:
        pooled   b   = (Σ G_l + κ D)⁻¹ Σ X_lᵀ W y_l,         κ = 30 (1 + (80 / days)²)
        by lead  b_l = (G_l + λ D)⁻¹ (X_lᵀ W y_l + λ D b),   λ = 300 (1 − R²) / R²
    So a few days give coefficients near zero, a noisy column one shared model, and a predictable one
    with a year of history a model for each lead.
    """
    weights = weights * ~np.isnan(outcomes)
    if not (count := np.count_nonzero(weights)):
        return np.zeros(table.shape[:2])
    roots = np.sqrt(weights * (count / weights.sum()))
    x = table * roots[:, None].astype(np.float32)
    y = (filled(outcomes) * roots).astype(np.float32)
    grams = (x @ x.transpose(0, 2, 1)).astype(np.float64)
    moments = (x @ y[:, :, None]).astype(np.float64)

    gram = grams.sum(axis=0)
    moment = moments.sum(axis=0)
    scale = np.diag(np.maximum(gram.diagonal() / count, 1e-12))
    caution = _POOLED_PRIOR_HOURS * (1 + (_FEW_DAYS / table.shape[2]) ** 2)
    pooled = np.linalg.solve(gram + caution * scale, moment)
    explained = np.clip((pooled * moment).sum() / max(float((y**2).sum()), 1e-12), 0.02, 0.98)
    prior = _LEAD_PRIOR_DAYS * (1 - explained) / explained * scale
    return np.linalg.solve(grams + prior, moments + prior @ pooled)[:, :, 0]
