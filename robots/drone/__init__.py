"""What drones share: their limits, envelope, drawing and emulated physics."""
