"""Headset drivers."""
