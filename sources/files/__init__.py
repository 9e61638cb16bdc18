"""Users' tables, from clean CSV to scanned yearbooks.

A file becomes a grid of text (`files`), the grid is cut into panels (`keys`, `panels`), each value
cell is given its place and date (`columns`, `cells`), and those are parsed and checked (`reader`).
"""
