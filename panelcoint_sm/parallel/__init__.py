"""Runs draws on several cores: batches, worker processes, BLAS threads and progress bars."""
