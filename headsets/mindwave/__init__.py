"""The NeuroSky MindWave."""
