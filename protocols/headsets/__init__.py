"""The wire formats of the headsets: bytes in, samples out, and back again for the emulators."""
