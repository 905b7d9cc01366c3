"""The box, the grid, the start or the step does not suit a beam that relaxes."""
