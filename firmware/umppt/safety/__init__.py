"""What stops the converter, and what starts it again."""
