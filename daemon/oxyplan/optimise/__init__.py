"""The program builder and its solvers, and the plan, trim and the week on top of them."""
