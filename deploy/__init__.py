"""From a config to supervised processes."""
