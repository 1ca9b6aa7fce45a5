"""Games outside the paper's linear form, solved one binary profile at a time in rational arithmetic."""
