"""LaTeX maths, read once and written for Typst, for the web and as plain text."""
