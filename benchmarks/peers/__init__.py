"""Other tools on the same job, each run in an environment of its own."""
