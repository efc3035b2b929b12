"""The actors of a session, and the drivers that they hold."""
