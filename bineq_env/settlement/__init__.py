"""What really runs, and who is paid what."""
