"""Many runs at once, on threads or on a cluster."""
