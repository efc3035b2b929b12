"""The needs board."""
