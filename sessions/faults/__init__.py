"""Fault plans, their injection, and the chaos runs that judge the outcome."""
