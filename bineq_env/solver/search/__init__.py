"""The search over commitments, for markets where the exact program does not close."""
