"""Opens text files, archives and workbooks as grids of cells."""
