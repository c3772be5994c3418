"""Experiments: many samples, their conditions, and whether the clusters' shares differ between those.

reading       one file or several, to a table; start here
sources       the files of a folder, a zip or a list
pooling       one table from those files
annotations   columns that describe the samples, from a sheet or, by `file_names`, from the files' names
design        which columns of a table name its samples, their condition and their pair
linear_model  the test
samples       each sample's counts, and the comparison of their shares
"""
