"""`python -m krigeflow` is the `krigeflow` command."""

from krigeflow.flows.cli import main

main()
