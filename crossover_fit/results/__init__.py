"""What the fits and the constants return: records of plain data, their text, and their file."""
