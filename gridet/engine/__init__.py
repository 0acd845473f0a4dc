"""Turns plain NumPy formulas into labelled, lazy, compiled calls. It knows no physics, and is private."""
