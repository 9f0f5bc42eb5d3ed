"""The running mirror. `run` starts it, and frames go from `sources` through `capture` to `frame_handler`.

`visit_care` hands what a visit finds to `care_parts`: the history, the alerts and the site.
"""
