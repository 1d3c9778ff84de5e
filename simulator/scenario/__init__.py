"""The scenario: its keys, and how it is read, changed and shipped."""
