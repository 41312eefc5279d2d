"""The only modules that touch hardware."""
