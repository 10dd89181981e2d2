"""The web app. The server keeps nothing: each request carries a whole form to a worker."""
