"""Logistic regressions for many labels at once."""

import numpy as np
from scipy.optimize import minimize

from timbrel.dsp.arrays import Array, sigmoid
from timbrel.dsp.tagging.fusion import weighted_sums

from .data.fusion_examples import Examples


def fit_regressions(examples: Examples, penalties: dict[str, float], without: tuple[str, ...] = ()) -> Array:
    """Return the weights (labels, inputs) of a logistic regression for each label. Only the bias may be negative.

    All are fitted at once, so that those with few examples borrow from the rest. `penalties` has for each input,
    in their order, the L2 penalty that draws a label's weight towards the mean over all labels.
    """
    inputs = examples.inputs.astype(np.float64)
    shrinkage = np.array([*penalties.values()])
    is_used = (inputs != 0).any(axis=0)
    is_used[:, [name in without for name in penalties]] = False

    def loss_and_gradient(flat: Array) -> tuple[float, Array]:
        weights = flat.reshape(is_used.shape)
        logits = weighted_sums(inputs, weights)
        means = weights.sum(axis=0) / np.maximum(is_used.sum(axis=0), 1)
        deviations = (weights - means) * is_used
        cross_entropy = np.logaddexp(0, logits) - examples.labels * logits
        loss = (examples.weights * cross_entropy).sum() + (shrinkage * deviations**2).sum()
        errors = examples.weights * (sigmoid(logits) - examples.labels)
        gradient = np.einsum("nl,nlk->lk", errors, inputs) + 2 * shrinkage * deviations
        return loss, gradient.ravel()

    lowest = np.zeros(is_used.shape)
    lowest[:, [*penalties].index("bias")] = -np.inf
    highest = np.where(is_used, np.inf, 0)
    bounds = list(zip(lowest.ravel(), highest.ravel()))
    result = minimize(loss_and_gradient, np.zeros(is_used.size), jac=True, bounds=bounds)
    return result.x.reshape(is_used.shape)
