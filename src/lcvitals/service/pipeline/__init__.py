"""The way of every run. `flow.py` lists the steps, and each step has a file of its own."""
