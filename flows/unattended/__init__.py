"""Unattended runs: the deployed flows, their work pools, the watcher, and all of those under one command."""
