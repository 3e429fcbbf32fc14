"""From a solution in floats to closed forms, for any `system.PinnableSystem`.

1. Solve: `newton.solve` moves the free coordinates to a nearby solution.
2. Isolate: `pinning.Pinner` fixes coordinates at simple fractions until no freedom is left. An
   isolated solution of algebraic equations is algebraic.
3. Refine: `refinement.Refinement` computes it to any number of digits.
4. Recognise: `recognition.coordinates.exact_coordinates` finds one number field that holds it.

Every stage is bounded by counts, and draws only from the generator that it is given. Each charges
its work to `support.work`. A deadline, or a limit on the work, ends a stage by raising `Undecided`,
and changes nothing else.
"""
