"""What people run: the command line, the thesis experiments and reports."""
