"""From a program to instructions: the plan, the assembler, and the compiled loop that follows them."""
