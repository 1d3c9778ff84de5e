"""Checks a results folder by table arithmetic that shares no code with settlement or physics."""
