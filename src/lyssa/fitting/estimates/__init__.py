"""From the best fit or the draws, to intervals and a fitted model."""
