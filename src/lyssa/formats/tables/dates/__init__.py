"""When each row of a table happened, and the periods that the rows fall in."""
