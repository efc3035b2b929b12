"""Emulated headsets, which speak their real wire protocols."""
