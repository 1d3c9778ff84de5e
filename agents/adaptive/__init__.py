"""`adaptive`: the one scheduler and dispatcher, with what a trading desk learns from the recent past."""
