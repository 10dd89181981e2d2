"""What each page's buttons do. These run in the workers, and only call the library."""
