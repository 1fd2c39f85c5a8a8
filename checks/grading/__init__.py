"""The course kit: assignments, and a grader that judges the iterates."""
