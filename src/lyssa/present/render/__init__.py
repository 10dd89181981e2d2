"""Documents, and their rendering as text, HTML and LaTeX."""
