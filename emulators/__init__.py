"""Wire-level twins of the headsets and robots, and a synthetic person."""
