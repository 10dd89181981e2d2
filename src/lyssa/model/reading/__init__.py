"""The one reading of a model: what each compartment and flow is. Start at `reading.py`."""
