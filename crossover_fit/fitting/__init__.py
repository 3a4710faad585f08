"""The estimators. `docs/statistics.md` has the equations, in the same words.

`joint`, `histogram`, `response` and `modes` each hold one method, and `fits` chooses among them. `estimator`
says what a method provides, and makes a result of it. The joint method's further parts are `joint_fit` (the
χ² and the intervals) and `model`. All minimise through `search`.
"""
