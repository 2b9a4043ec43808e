"""Locks on what belongs to the whole process, for the jobs of a `run` that work side by side."""

import threading

#: Two threads that enter one package by different modules can each wait for the other, and Python then fails one.
IMPORTING = threading.RLock()
#: Matplotlib's style, MLflow's addresses and the warnings' filters are each set for a while, and then put back.
LIBRARY_SETTINGS = threading.RLock()
