"""``overlay`` and the ``Basin`` that it gives: the public face of ``basin`` and ``storms``."""
