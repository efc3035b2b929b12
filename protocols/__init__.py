"""Typed messages, wire codecs and file formats."""
