"""The audit's checks of the energy markets. They share no code with those markets."""
