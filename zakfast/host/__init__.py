"""The process and its surroundings: cores, memory, MPI ranks, signals and the log."""
