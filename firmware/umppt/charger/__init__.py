"""The battery's presets and charge stages, and the count of energy."""
