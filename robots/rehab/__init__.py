"""The rehabilitation robot."""
