"""What the parameters' ranges leave open."""
