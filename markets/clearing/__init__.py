"""The merit order, and the auctions built on it."""
