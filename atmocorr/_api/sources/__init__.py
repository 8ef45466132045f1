"""The ``source`` argument of `fit`, `compare` and `export`.

`classification.classify` finds what kind of source it is. `loaders.LOADERS` lists the options and
the loader of each kind. `monthly` loads monthly averages for an SMM-APE law.
"""
