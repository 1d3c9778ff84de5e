"""What the optimising strategies share: expectations, plans, orders and redispatch."""
