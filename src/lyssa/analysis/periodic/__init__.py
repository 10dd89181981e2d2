"""R where rates follow the seasons, or pulses and windows repeat."""
