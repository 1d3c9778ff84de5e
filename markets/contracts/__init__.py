"""Terms beside the markets: fees, shares and penalties."""
