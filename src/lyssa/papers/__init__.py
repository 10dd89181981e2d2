"""Each paper's claims and figures, as checks that run."""
