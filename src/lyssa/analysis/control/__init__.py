"""What controls and strategies achieve."""
