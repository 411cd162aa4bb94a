"""The spectra that the analysers, the alignment and the separation start from."""
