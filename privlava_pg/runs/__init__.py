"""What surrounds the pipeline: checks, locks, the ledger and the stored model."""
