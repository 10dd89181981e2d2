"""TOML files whose errors quote their lines."""
