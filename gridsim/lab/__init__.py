"""The lab in the browser: a thin layer of Dash over the public API."""
