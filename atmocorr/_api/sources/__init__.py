"""Read the ``source`` argument of `fit`, `compare` and `export`.

`classification.classify` determines the kind of source. `loaders.LOADERS` lists the accepted
options and the loader for each kind. `monthly` loads monthly averages for an SMM-APE law.
"""
