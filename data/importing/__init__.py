"""From what the readers found to one dataset, and from that to a run's calendar."""
