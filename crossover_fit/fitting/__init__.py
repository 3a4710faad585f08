"""The estimators. `docs/statistics.md` has the equations, in the same words.

`estimator` says what a method must provide, and `joint`, `histogram`, `response` and `modes` each provide
one. `runner` makes a result of what any of them finds, and `fits` chooses among them. The joint method's
further parts are `joint_fit` (the intervals), `chi_square` and `model`. All minimise through `search`.
"""
