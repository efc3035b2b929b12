"""Wire-level twins of the robots, with simple physics."""
