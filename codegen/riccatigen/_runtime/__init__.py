"""Writing generated files, compiling them, and calling them from Python."""
