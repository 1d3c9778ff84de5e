"""A plant's own consumption."""
