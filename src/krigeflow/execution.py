"""Where the stages run. No result depends on these settings."""

from krigeflow.options import Options


class ExecutionSettings(Options):
    pass
