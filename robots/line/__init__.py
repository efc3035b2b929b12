"""What the robots on the line protocol share."""
