"""From a ledger's deliveries to the readings that stand."""
