"""What readers and writers of tables share: where files are, their checks, and whose they are."""
