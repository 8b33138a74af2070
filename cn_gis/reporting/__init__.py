"""The HTML report: what it says and, in ``html``, how it looks."""
