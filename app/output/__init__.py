"""What leaves the program: tables, files, plots, the schematic and the report."""
