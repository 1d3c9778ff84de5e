"""A plant whose aFRR offers move the prices: choosing on revenue curves, or by the clearing's KKT conditions."""
