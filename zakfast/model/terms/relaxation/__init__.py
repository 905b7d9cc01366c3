"""The electrons of a relaxing beam: their state in a run, and their exchange with the waves."""
