"""What a person sees: commands, the dashboard, the stimulus page and reports."""
