"""Reading a depot's own files as a scenario's ``today``."""
