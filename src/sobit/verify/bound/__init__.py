"""Error bounds over ranges of inputs. `proofs_notes/bounds.md` argues that they are sound.

`paths` traces a subject into a `graph`. A `sweep` encloses that graph's values and errors on boxes
of inputs, `cases` turns these into a bound, and `refining` splits the worst boxes. `witness` looks
for an input that comes near the bound, and `prover` puts the two together.

A *box* gives each variable an interval. A *way* is one sequence of outcomes of the subject's
branches, and a *path* is a way that was followed to its end. The finite run and the run over the
reals may take different paths, so a *case* is a box, a pair of paths and an output.
"""
