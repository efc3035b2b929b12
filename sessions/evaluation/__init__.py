"""Scoring decoders on labelled recordings that they were not fitted on."""
