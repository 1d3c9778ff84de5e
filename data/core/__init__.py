"""The calendar, the products, and market data with the times of its publication."""
