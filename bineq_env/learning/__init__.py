"""Tasks for learners, with training days, test days and reference scores."""
