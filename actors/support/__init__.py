"""What runs beside the six actors: the recorder, the servers and the monitor."""
