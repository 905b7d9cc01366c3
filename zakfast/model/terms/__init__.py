"""One file a term of the equations. `model.py` lists them."""
