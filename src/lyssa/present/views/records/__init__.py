"""Tables of counts, and what is fitted to or forecast from them."""
