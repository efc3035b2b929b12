"""From samples to intents, with no event loop."""
