"""Models: physics wired together, one file each."""
