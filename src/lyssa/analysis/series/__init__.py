"""The homotopy perturbation series."""
