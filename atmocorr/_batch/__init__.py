"""Run many sites on several workers, and resume an interrupted run."""
