"""The OpenBCI Cyton, with or without the Daisy."""
