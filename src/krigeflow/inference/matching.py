"""The step of Minka's expectation propagation, however a sample's latent value was predicted from the others.

That normal density is multiplied by the sample's likelihood. The sample becomes the value and the noise that would give
the product's mean and variance. A detection limit far above the prediction thus gets a huge noise.
"""

from krigeflow.arrays import Floats
from krigeflow.covariance.packed import TINY

_NARROWEST, _WIDEST = 1e-4, 1 - 1e-4  # the product's share of the variance


def matched(
    predicted: tuple[Floats, Floats], tilted: tuple[Floats, Floats], before: tuple[Floats, Floats], step: float
) -> tuple[Floats, Floats]:
    """The new values and noise. Each argument is a mean and a variance.

    Args:
        step: of the way to the new precision and precision × value. All samples move at once, and would overshoot.
    """
    (mean, variance), (values, noise) = predicted, before
    share = (tilted[1] / variance).clip(_NARROWEST, _WIDEST)
    new, old = step * (1 / share - 1) / variance, (1 - step) / (noise + TINY)
    return values + new / (new + old) * (mean + (tilted[0] - mean) / (1 - share) - values), 1 / (new + old)
