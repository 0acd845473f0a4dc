"""Files to labelled SI inputs, and results to files."""
