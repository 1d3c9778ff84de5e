"""The audit's checks of the reserve markets. They share no code with those markets."""
