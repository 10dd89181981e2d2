"""The doses and cases on record before a plan starts."""
