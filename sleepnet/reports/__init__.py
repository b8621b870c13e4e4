"""Tables, figures and HTML. Nothing here trains."""
