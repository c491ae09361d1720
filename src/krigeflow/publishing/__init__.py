"""From a request to finished files: the checks before a run, and the outputs after it."""
