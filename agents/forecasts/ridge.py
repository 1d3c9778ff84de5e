"""Ridge regression for many leads at once, each drawn towards the fit of all."""

import numpy as np

from ...data.arrays import Floats
from .means import filled

# The penalties count as this many observations that agree with the prior.
_POOLED_PRIOR_HOURS = 50
_LEAD_PRIOR_DAYS = 100


def fit_leads(table: Floats, outcomes: Floats, weights: Floats) -> Floats:
    """Coefficients [lead, feature] for `table[lead, feature, day]`. NaN outcomes are left out.

    With G = XᵀWX and D its mean diagonal per observation:
        pooled  b   = (Σ G_l + 50 D)⁻¹ Σ X_lᵀW y_l
        by lead b_l = (G_l + 100 D)⁻¹ (X_lᵀW y_l + 100 D b)
    So a few days give coefficients near zero, some weeks one shared model, and a year one for each lead.
    """
    weights = weights * ~np.isnan(outcomes)
    if not (count := np.count_nonzero(weights)):
        return np.zeros(table.shape[:2])
    weighted = table * (weights * (count / weights.sum()))[:, None]
    grams = weighted @ table.transpose(0, 2, 1)
    moments = weighted @ filled(outcomes)[:, :, None]
    gram = grams.sum(axis=0)
    scale = np.diag(np.maximum(gram.diagonal() / count, 1e-12))
    pooled = np.linalg.solve(gram + _POOLED_PRIOR_HOURS * scale, moments.sum(axis=0))
    prior = _LEAD_PRIOR_DAYS * scale
    return np.linalg.solve(grams + prior, moments + prior @ pooled)[:, :, 0]
