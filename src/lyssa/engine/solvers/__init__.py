"""One run at a time, and the schedule that every run follows."""
