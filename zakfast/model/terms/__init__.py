"""One file per term of the equations. `model/term.py` says what a term can add, and `model.py` lists them."""
