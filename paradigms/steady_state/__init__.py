"""Responses that follow a flicker or a modulated tone: what ssvep, assr and hybrid share."""
