"""Everything that a run takes as given, loaded and checked before it begins."""
