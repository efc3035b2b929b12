"""A guided calibration: contact check, cued trials, training and a verdict."""
