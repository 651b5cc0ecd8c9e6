"""Files for people and their GIS, made from what the store holds."""
