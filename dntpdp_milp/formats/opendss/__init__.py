"""OpenDSS scripts. We decide what of a script may run, and OpenDSS's own engine says what it means.

`script` turns a script into commands that only define a circuit, `engine` has `worker` run them in another
process, and `circuit` makes buses and lines of the answer.
"""
