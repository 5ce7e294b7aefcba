"""From a path, an archive or a workbook to tables of cells."""
