"""A second opinion on result files.

It reads the raw JSON document and works from the definitions. To stay independent it uses nothing of the
methods, the metrics or the problem's index form.
"""
