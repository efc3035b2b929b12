"""An EEG stream on Lab Streaming Layer."""
