"""Market data: scenarios as stored, and one day of them as arrays."""
