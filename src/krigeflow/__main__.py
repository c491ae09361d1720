"""`python -m krigeflow` is the `krigeflow` command."""

from krigeflow.cli.app import main

main()
