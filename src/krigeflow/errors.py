"""The errors and warnings that krigeflow raises."""


class InputError(ValueError):
    """Bad data or settings. The message is one sentence that names the cause and the remedy."""


class KrigeflowWarning(UserWarning):
    """A doubt about a result that was produced all the same."""
