"""Running the user's own code, unchanged, on a backend.

A function is *followed*: `rewriting` recompiles it so that its calls and operators go through
`hooks` (`instrumenting` does that to code with no source), and `following` does the same to each
Python function that it calls.

Its floats are `values`: arrays of the backend that carry a *twin*, the object that plain numpy
would hold there. Other tools call such a companion a shadow value. The twin answers every question
of form: type, dtype, strides, and which arrays are views. A value is *reached* if it may depend on
an input. An integer made from one that is not, such as a length, is taken from the twin.

`calls` does each numpy call twice: on the twins, and by `routing` in the backend. `session` ties
these together for one run, and `plain` makes the call without any of it.
"""
