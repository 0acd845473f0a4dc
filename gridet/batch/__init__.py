"""Recipes, and running them in blocks that can be resumed."""
