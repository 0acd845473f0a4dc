"""Changes of scale: effective parameters, and totals over time."""
