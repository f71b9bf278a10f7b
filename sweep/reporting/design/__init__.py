"""The report of one design: its page and map, its workbook, and its GIS layer."""
