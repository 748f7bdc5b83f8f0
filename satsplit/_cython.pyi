"""Support code for typed arrays, which all the compiled modules share. Cython generates it during the build."""
