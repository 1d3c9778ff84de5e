"""Runs many scenarios into one folder: the runs of a study, or the years of an appraisal."""
