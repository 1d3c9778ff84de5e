"""The audit's checks of a store. They share no code with its physics."""
