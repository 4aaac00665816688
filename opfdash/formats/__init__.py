"""Reading and writing files, and the independent check with pandapower."""
