"""Session files, and the wiring that runs them."""
