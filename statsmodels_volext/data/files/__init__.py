"""Reading data files as their sources wrote them."""
