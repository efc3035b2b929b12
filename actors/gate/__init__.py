"""The pure gate and the robots' envelopes: no awaits, no clock reads."""
