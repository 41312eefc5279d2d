"""The wire format that board and host share, and the board's end of the link."""
