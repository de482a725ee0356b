"""The long texts that more than one command or function prints: a run's summary, and an explanation."""
