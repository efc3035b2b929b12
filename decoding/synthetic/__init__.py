"""Synthetic EEG, for emulated headsets."""
