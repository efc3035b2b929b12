"""BrainVision Recorder's Remote Data Access."""
